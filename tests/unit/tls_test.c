#include "io/net/tls.h"
#include "tests/support/net_rig.h"
#include "tests/unit/suite.h"

#include <errno.h>
#include <openssl/pem.h>
#include <unistd.h>

enum { BACKENDS = 2, PATH_SIZE = 64 };

static struct net_rig *rig;
static struct tls *server_tls;
static struct tls *client_tls;
static char ours[PATH_SIZE];
static char strangers[PATH_SIZE];
static struct error err;

/* Writes a self-signed certificate and its encrypted key into one file. */
static void make_identity(char *path, const char *name)
{
    snprintf(path, PATH_SIZE, "%s/%s.pem", rig->folder, name);
    EVP_PKEY *key = EVP_EC_gen("P-256");
    X509 *cert = X509_new();
    X509_NAME *subject = X509_get_subject_name(cert);
    X509_NAME_add_entry_by_txt(subject, "CN", MBSTRING_ASC, (const unsigned char *)name, -1, -1, 0);
    X509_set_issuer_name(cert, subject);
    X509_gmtime_adj(X509_getm_notBefore(cert), -60);
    X509_gmtime_adj(X509_getm_notAfter(cert), 3600);
    X509_set_pubkey(cert, key);
    ck_assert_int_gt(X509_sign(cert, key, EVP_sha256()), 0);
    FILE *file = fopen(path, "w");
    PEM_write_X509(file, cert);
    PEM_write_PrivateKey(file, key, EVP_aes_128_cbc(), NULL, 0, NULL, "secret");
    fclose(file);
    X509_free(cert);
    EVP_PKEY_free(key);
}

static struct tls_settings settings_for(char *identity, char *trusted)
{
    return (struct tls_settings){.cert_file = identity,
                                 .key_file = identity,
                                 .key_file_pass = "secret",
                                 .ca_cert_file = trusted,
                                 .auth_clients = TLS_AUTH_YES};
}

static void start(int variant)
{
    rig = rig_open(variant);
    rig->echoes = true;
    make_identity(ours, "ours");
    make_identity(strangers, "strangers");
    struct tls_settings settings = settings_for(ours, ours);
    ck_assert_msg(tls_open(&settings, &server_tls, &err) == 0, "%s", err.message);
    rig_listen(rig, false, server_tls);
}

static void tear_down(void)
{
    unlink(ours);
    unlink(strangers);
    tls_close(server_tls);
    tls_close(client_tls);
    rig_close(rig);
}

static struct peer *connect_as(struct tls_settings settings)
{
    tls_close(client_tls);
    ck_assert_int_eq(tls_open(&settings, &client_tls, &err), 0);
    return rig_connect_out(rig, "127.0.0.1", client_tls);
}

static void assert_echoes(struct peer *client, size_t size)
{
    struct buf pattern = rig_pattern(size);
    client->input.size = 0;
    peer_send(client, buf_slice(&pattern));
    RIG_AWAIT(rig, client->input.size == size);
    ck_assert(slice_equal(buf_slice(&client->input), buf_slice(&pattern)));
    buf_release(&pattern);
}

static void assert_broken_by(struct peer *peer, const char *cause)
{
    RIG_AWAIT(rig, peer->ends > 0);
    ck_assert_int_eq(peer->end_errno, EPROTO);
    const char *failure = conn_failure(peer->conn);
    ck_assert_msg(strstr(failure, cause) != NULL, "%s", failure);
    ck_assert_uint_eq(peer->input.size, 0);
}

START_TEST(values_of_any_size_cross_in_both_versions)
{
    start(_i);
    struct tls_settings settings = settings_for(ours, ours);
    settings.protocols = _i < BACKENDS ? "TLSv1.2" : "TLSv1.3";
    struct peer *client = connect_as(settings);
    for (size_t size = 1; size < 10 << 20; size = size * 5 + 3)
        assert_echoes(client, size);
    ck_assert(conn_is_tls(client->conn));
}
END_TEST

START_TEST(an_eager_connection_keeps_its_records_in_order)
{
    start(_i);
    struct peer *client = connect_as(settings_for(ours, ours));
    conn_set_eager(client->conn);
    client->piece = 128 * 1024 + 100; /* Each output ends in a short record. */
    assert_echoes(client, 2 << 20);
}
END_TEST

START_TEST(a_close_delivers_the_last_bytes_and_a_clean_end)
{
    start(_i);
    struct peer *client = connect_as(settings_for(ours, ours));
    assert_echoes(client, 1);
    rig->peers[1].closes_when_sent = true;
    assert_echoes(client, 100);
    RIG_AWAIT(rig, client->ends == 1);
    ck_assert_int_eq(client->end_errno, 0);
}
END_TEST

START_TEST(an_untrusted_client_is_refused_and_told_why)
{
    start(_i);
    struct peer *client = connect_as(settings_for(strangers, ours));
    peer_send(client, SLICE("let me in"));
    assert_broken_by(&rig->peers[1], "self-signed certificate");
    assert_broken_by(client, "unknown ca");
}
END_TEST

START_TEST(an_untrusted_server_is_refused)
{
    start(_i);
    assert_broken_by(connect_as(settings_for(ours, strangers)), "certificate verify failed");
}
END_TEST

START_TEST(plain_text_never_reaches_the_owner)
{
    start(_i);
    struct peer *peer;
    rig_write(rig, rig_connect(rig, &peer), SLICE("*1\r\n$4\r\nPING\r\n"));
    assert_broken_by(peer, "TLS: ");
}
END_TEST

START_TEST(a_reload_serves_later_connections_and_keeps_earlier_ones)
{
    start(_i);
    struct peer *earlier = connect_as(settings_for(ours, ours));
    assert_echoes(earlier, 10);
    struct tls_settings renewed = settings_for(strangers, strangers);
    ck_assert_int_eq(tls_reload(server_tls, &renewed, &err), 0);
    assert_echoes(connect_as(renewed), 10);
    assert_echoes(earlier, 10);
}
END_TEST

static void assert_refused(struct tls_settings settings, const char *words)
{
    ck_assert_int_eq(tls_reload(server_tls, &settings, &err), ERR_INVALID);
    ck_assert_msg(strstr(err.message, words) != NULL, "%s", err.message);
}

START_TEST(bad_settings_are_named_and_change_nothing)
{
    start(0);
    assert_refused(settings_for("", ours), "tls-cert-file");
    assert_refused(settings_for("/no/such.pem", ours), "/no/such.pem: No such file");
    assert_refused(settings_for(ours, ""), "tls-ca-cert-file");
    struct tls_settings settings = settings_for(ours, ours);
    settings.key_file = strangers;
    assert_refused(settings, "key values mismatch");
    settings = settings_for(ours, ours);
    settings.key_file_pass = "";
    assert_refused(settings, "tls-key-file");
    settings.protocols = "TLSv1.2 TLSv1.1";
    assert_refused(settings, "'TLSv1.1'");
    assert_echoes(connect_as(settings_for(ours, ours)), 10);
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests = tcase_create("tls");
    tcase_set_timeout(tests, 20);
    tcase_add_checked_fixture(tests, NULL, tear_down);
    tcase_add_loop_test(tests, values_of_any_size_cross_in_both_versions, 0, 2 * BACKENDS);
    tcase_add_loop_test(tests, an_eager_connection_keeps_its_records_in_order, 0, BACKENDS);
    tcase_add_loop_test(tests, a_close_delivers_the_last_bytes_and_a_clean_end, 0, BACKENDS);
    tcase_add_loop_test(tests, an_untrusted_client_is_refused_and_told_why, 0, BACKENDS);
    tcase_add_loop_test(tests, an_untrusted_server_is_refused, 0, BACKENDS);
    tcase_add_loop_test(tests, plain_text_never_reaches_the_owner, 0, BACKENDS);
    tcase_add_loop_test(tests, a_reload_serves_later_connections_and_keeps_earlier_ones, 0,
                        BACKENDS);
    tcase_add_test(tests, bad_settings_are_named_and_change_nothing);
    Suite *suite = suite_create("tls");
    suite_add_tcase(suite, tests);
    return suite;
}
