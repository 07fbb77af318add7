/* io/net/tls_context.h: what TLS sessions take from the settings. Private to io/net. */
#pragma once

#include "io/net/tls.h"

#include <openssl/ssl.h>

struct tls {
    SSL_CTX *accepting;
    SSL_CTX *connecting;
};

/* The first cause in OpenSSL's error queue, which it empties. */
const char *tls_take_cause(void);
