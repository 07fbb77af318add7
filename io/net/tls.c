#include "io/net/tls.h"

#include "core/base/mem.h"
#include "io/net/tls_context.h"

#include <openssl/err.h>

static bool is_given(const char *setting)
{
    return setting != NULL && setting[0] != '\0';
}

static const char *or_null(const char *setting)
{
    return is_given(setting) ? setting : NULL;
}

const char *tls_take_cause(void)
{
    unsigned long code = ERR_get_error();
    ERR_clear_error();
    const char *cause =
        ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
    return cause != NULL ? cause : "unknown error";
}

static int refuse(struct error *err, const char *setting, const char *value)
{
    return error_set(err, ERR_INVALID, "%s %s: %s", setting, value, tls_take_cause());
}

static int set_protocols(SSL_CTX *context, const char *protocols, struct error *err)
{
    bool has_1_2 = false;
    bool has_1_3 = false;
    for (const char *at = protocols; at != NULL && *(at += strspn(at, " ")) != '\0';) {
        struct slice word = slice_of(at, strcspn(at, " "));
        at += word.size;
        if (slice_is(word, "TLSv1.2"))
            has_1_2 = true;
        else if (slice_is(word, "TLSv1.3"))
            has_1_3 = true;
        else
            return error_set(err, ERR_INVALID, "tls-protocols: '%.*s' is not TLSv1.2 or TLSv1.3",
                             SLICE_PRINT(word, 32));
    }
    SSL_CTX_set_min_proto_version(context, has_1_3 && !has_1_2 ? TLS1_3_VERSION : TLS1_2_VERSION);
    SSL_CTX_set_max_proto_version(context, has_1_2 && !has_1_3 ? TLS1_2_VERSION : 0);
    return 0;
}

/* Without this, OpenSSL would ask for a missing pass phrase on the terminal. */
static int give_pass_phrase(char *out, int capacity, int is_writing, void *pass_phrase)
{
    (void)is_writing;
    size_t size = pass_phrase != NULL ? strlen(pass_phrase) : 0;
    if (size == 0 || size > (size_t)capacity)
        return -1;
    memcpy(out, pass_phrase, size);
    return (int)size;
}

static int load_identity(SSL_CTX *context, const struct tls_settings *settings, bool is_connecting,
                         struct error *err)
{
    bool is_own = is_connecting && is_given(settings->client_cert_file);
    const char *cert = is_own ? settings->client_cert_file : settings->cert_file;
    const char *key = is_own ? settings->client_key_file : settings->key_file;
    const char *cert_setting = is_own ? "tls-client-cert-file" : "tls-cert-file";
    const char *key_setting = is_own ? "tls-client-key-file" : "tls-key-file";
    if (!is_given(cert) || !is_given(key))
        return error_set(err, ERR_INVALID, "TLS needs %s",
                         is_given(cert) ? key_setting : cert_setting);
    if (SSL_CTX_use_certificate_chain_file(context, cert) != 1)
        return refuse(err, cert_setting, cert);
    SSL_CTX_set_default_passwd_cb(context, give_pass_phrase);
    SSL_CTX_set_default_passwd_cb_userdata(context, settings->key_file_pass);
    bool is_loaded = SSL_CTX_use_PrivateKey_file(context, key, SSL_FILETYPE_PEM) == 1 &&
                     SSL_CTX_check_private_key(context) == 1;
    SSL_CTX_set_default_passwd_cb_userdata(context, NULL);
    return is_loaded ? 0 : refuse(err, key_setting, key);
}

static int load_trust(SSL_CTX *context, const struct tls_settings *settings, bool is_connecting,
                      struct error *err)
{
    const char *file = or_null(settings->ca_cert_file);
    const char *dir = or_null(settings->ca_cert_dir);
    bool verifies = is_connecting || settings->auth_clients != TLS_AUTH_NO;
    if (!is_connecting && verifies && file == NULL && dir == NULL)
        return error_set(err, ERR_INVALID,
                         "TLS needs tls-ca-cert-file or tls-ca-cert-dir to check clients' "
                         "certificates, or else tls-auth-clients no");
    if (file != NULL && SSL_CTX_load_verify_file(context, file) != 1)
        return refuse(err, "tls-ca-cert-file", file);
    if (dir != NULL && SSL_CTX_load_verify_dir(context, dir) != 1)
        return refuse(err, "tls-ca-cert-dir", dir);
    int mode = verifies ? SSL_VERIFY_PEER : SSL_VERIFY_NONE;
    if (!is_connecting && settings->auth_clients == TLS_AUTH_YES)
        mode |= SSL_VERIFY_FAIL_IF_NO_PEER_CERT;
    SSL_CTX_set_verify(context, mode, NULL);
    return 0;
}

static int configure(SSL_CTX *context, const struct tls_settings *settings, bool is_connecting,
                     struct error *err)
{
    static const unsigned char session_owner[] = "kvd";
    SSL_CTX_set_options(context, SSL_OP_NO_COMPRESSION | SSL_OP_NO_RENEGOTIATION);
    SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
    SSL_CTX_set_dh_auto(context, 1);
    /* Sessions resume by tickets, which cost the server no memory. */
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_session_id_context(context, session_owner, sizeof session_owner);
    if (is_given(settings->ciphers) && SSL_CTX_set_cipher_list(context, settings->ciphers) != 1)
        return refuse(err, "tls-ciphers", settings->ciphers);
    if (is_given(settings->ciphersuites) &&
        SSL_CTX_set_ciphersuites(context, settings->ciphersuites) != 1)
        return refuse(err, "tls-ciphersuites", settings->ciphersuites);
    if (set_protocols(context, settings->protocols, err) < 0 ||
        load_identity(context, settings, is_connecting, err) < 0)
        return err->code;
    return load_trust(context, settings, is_connecting, err);
}

static SSL_CTX *make_context(const struct tls_settings *settings, bool is_connecting,
                             struct error *err)
{
    SSL_CTX *context = SSL_CTX_new(TLS_method());
    if (context == NULL) {
        error_set(err, ERR_UNSUPPORTED, "TLS: %s", tls_take_cause());
    } else if (configure(context, settings, is_connecting, err) < 0) {
        SSL_CTX_free(context);
        context = NULL;
    }
    ERR_clear_error();
    return context;
}

int tls_reload(struct tls *tls, const struct tls_settings *settings, struct error *err)
{
    SSL_CTX *accepting = make_context(settings, false, err);
    SSL_CTX *connecting = accepting != NULL ? make_context(settings, true, err) : NULL;
    if (connecting == NULL) {
        SSL_CTX_free(accepting);
        return err->code;
    }
    /* Open sessions hold references of their own. */
    SSL_CTX_free(tls->accepting);
    SSL_CTX_free(tls->connecting);
    *tls = (struct tls){accepting, connecting};
    return 0;
}

int tls_open(const struct tls_settings *settings, struct tls **out, struct error *err)
{
    struct tls *tls = mem_zalloc(NULL, sizeof *tls);
    if (tls_reload(tls, settings, err) < 0) {
        tls_close(tls);
        return err->code;
    }
    *out = tls;
    return 0;
}

void tls_close(struct tls *tls)
{
    if (tls == NULL)
        return;
    SSL_CTX_free(tls->accepting);
    SSL_CTX_free(tls->connecting);
    mem_free(NULL, tls, 0);
}
