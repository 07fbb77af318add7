/* io/net/tls.h: the certificates and rules for TLS connections, accepted or made. TLS 1.2 is the
 * oldest version spoken. */
#pragma once

#include "core/base/error.h"

enum tls_client_auth { TLS_AUTH_NO, TLS_AUTH_YES, TLS_AUTH_OPTIONAL };

/* An empty string is a setting that was not given. */
struct tls_settings {
    char *cert_file;
    char *key_file;
    char *key_file_pass;
    char *client_cert_file; /* For connections that we make; cert_file and key_file if empty. */
    char *client_key_file;
    char *ca_cert_file;
    char *ca_cert_dir;
    char *protocols; /* Such as "TLSv1.2 TLSv1.3". */
    char *ciphers;
    char *ciphersuites;
    int auth_clients; /* enum tls_client_auth */
};

struct tls;

int tls_open(const struct tls_settings *settings, struct tls **out, struct error *err);
/* Reads the files again for later connections. On failure nothing changes. */
int tls_reload(struct tls *tls, const struct tls_settings *settings, struct error *err);
void tls_close(struct tls *tls);
