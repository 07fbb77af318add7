#include "io/clock.h"
#include "tests/support/net_rig.h"
#include "tests/unit/suite.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/un.h>
#include <unistd.h>

/* Tests run in four variants: each back end, over TCP and then over a Unix socket. */
enum { TCP_VARIANTS = 2, ALL_VARIANTS = 4, MIB = 1 << 20 };

static struct net_rig *rig;
static struct peer *peer;
static int client;
static struct buf pattern;
static struct buf got;

static void start(int variant)
{
    rig = rig_open(variant);
    rig_listen(rig, variant >= TCP_VARIANTS, NULL);
    client = rig_connect(rig, &peer);
}

static void tear_down(void)
{
    rig_close(rig);
    buf_release(&pattern);
    buf_release(&got);
}

static void assert_same(const struct buf *actual, const struct buf *expected)
{
    ck_assert_uint_eq(actual->size, expected->size);
    ck_assert(slice_equal(buf_slice(actual), buf_slice(expected)));
}

static void turn(int times)
{
    while (times-- > 0)
        loop_poll(rig->loop, 0);
}

START_TEST(bytes_keep_their_order_as_the_pace_changes)
{
    start(_i);
    peer->echoes = true;
    pattern = rig_pattern(3 * MIB);
    for (size_t at = 0, step = 0; at < pattern.size; step++) {
        size_t size = MIN(step % 8 == 7 ? 700001 : step * 37 + 1, pattern.size - at);
        rig_write(rig, client, slice_of(pattern.data + at, size));
        at += size;
        rig_read(rig, client, &got, at);
    }
    assert_same(&got, &pattern);
}
END_TEST

START_TEST(large_input_goes_straight_into_offered_room)
{
    start(_i);
    peer->room = MIB;
    pattern = rig_pattern(4 * MIB);
    rig_write(rig, client, buf_slice(&pattern));
    RIG_AWAIT(rig, peer->input.size == pattern.size);
    assert_same(&peer->input, &pattern);
    ck_assert_uint_gt(peer->bytes_in_place, 2 * MIB);
}
END_TEST

START_TEST(only_an_eager_connection_sends_several_outputs_in_a_turn)
{
    start(_i);
    peer->piece = 9000;
    pattern = rig_pattern(4 * peer->piece);
    peer_send(peer, buf_slice(&pattern));
    turn(1);
    ck_assert_uint_eq(peer->output_sent, peer->piece);
    conn_set_eager(peer->conn);
    turn(1);
    ck_assert_uint_eq(peer->output_sent, pattern.size);
    rig_read(rig, client, &got, pattern.size);
    assert_same(&got, &pattern);
}
END_TEST

/* Sends short pieces until the socket has refused one. */
static void overfill_socket(void)
{
    setsockopt(conn_fd(peer->conn), SOL_SOCKET, SO_SNDBUF, &(int){20000}, sizeof(int));
    pattern = rig_pattern(2 * MIB);
    while (peer->output_sent == peer->output.size) {
        ck_assert_uint_lt(peer->output.size, MIB);
        peer_send(peer, slice_of(pattern.data + peer->output.size, 7001));
        turn(1);
    }
}

START_TEST(short_replies_to_a_slow_reader_are_not_lost)
{
    start(_i);
    overfill_socket();
    rig_read(rig, client, &got, peer->output.size);
    assert_same(&got, &peer->output);
}
END_TEST

START_TEST(bytes_reported_as_sent_arrive_after_a_close)
{
    start(_i);
    overfill_socket();
    peer_close(peer);
    turn(3);
    rig_read(rig, client, &got, SIZE_MAX);
    pattern.size = peer->output_sent;
    assert_same(&got, &pattern);
}
END_TEST

START_TEST(last_reply_survives_unread_input)
{
    start(_i);
    conn_pause_receiving(peer->conn, true);
    turn(2);
    rig_write(rig, client, SLICE("never read"));
    pattern = rig_pattern(MIB);
    peer->closes_when_sent = true;
    peer_send(peer, buf_slice(&pattern));
    turn(3);
    rig_write(rig, client, SLICE("nor this"));
    rig_read(rig, client, &got, SIZE_MAX);
    assert_same(&got, &pattern);
}
END_TEST

START_TEST(output_flows_after_the_peer_has_finished_sending)
{
    start(_i);
    turn(2);
    rig_write(rig, client, SLICE("question"));
    shutdown(client, SHUT_WR);
    RIG_AWAIT(rig, peer->ends == 1);
    ck_assert_int_eq(peer->end_errno, 0);
    ck_assert_str_eq(buf_string(&peer->input), "question");
    peer->closes_when_sent = true;
    peer_send(peer, SLICE("answer"));
    rig_read(rig, client, &got, SIZE_MAX);
    ck_assert_str_eq(buf_string(&got), "answer");
    ck_assert_int_eq(peer->ends, 1);
}
END_TEST

START_TEST(sending_to_a_vanished_peer_breaks_the_connection_without_a_signal)
{
    start(_i);
    close(client);
    RIG_AWAIT(rig, peer->ends == 1);
    for (int64_t deadline_us = rig_deadline(); peer->ends == 1;) {
        peer_send(peer, SLICE("anyone?"));
        rig_turn_before(rig, deadline_us, "the break");
    }
    ck_assert_int_eq(peer->end_errno, EPIPE);
    ck_assert_str_eq(conn_failure(peer->conn), "Broken pipe");
    peer_send(peer, SLICE("anyone?"));
    turn(3);
    ck_assert_int_eq(peer->ends, 2);
}
END_TEST

START_TEST(a_reset_that_comes_with_the_last_bytes_is_reported)
{
    start(_i % ALL_VARIANTS);
    bool is_receiving_already = _i >= ALL_VARIANTS;
    turn(is_receiving_already ? 2 : 0);
    rig_write(rig, client, SLICE("last words"));
    setsockopt(client, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
    close(client);
    RIG_AWAIT(rig, peer->ends == 1);
    ck_assert_str_eq(buf_string(&peer->input), "last words");
    ck_assert_int_eq(peer->end_errno, rig->port != 0 ? ECONNRESET : 0);
}
END_TEST

START_TEST(a_paused_connection_gets_its_input_when_resumed)
{
    start(_i);
    turn(1);
    conn_pause_receiving(peer->conn, true);
    turn(2);
    rig_write(rig, client, SLICE("later"));
    close(client);
    turn(3);
    ck_assert_uint_eq(peer->input.size, 0);
    conn_pause_receiving(peer->conn, false);
    RIG_AWAIT(rig, peer->ends == 1);
    ck_assert_str_eq(buf_string(&peer->input), "later");
}
END_TEST

START_TEST(a_greedy_sender_neither_starves_a_quiet_one_nor_lengthens_turns)
{
    start(_i);
    struct peer *quiet;
    int quiet_client = rig_connect(rig, &quiet);
    pattern = rig_pattern(MIB);
    for (size_t round = 1; round <= 40; round++) {
        while (send(client, pattern.data, pattern.size, 0) > 0)
            continue;
        rig_write(rig, quiet_client, SLICE("?"));
        peer->input.size = 0;
        RIG_AWAIT(rig, quiet->input.size == round);
        ck_assert_uint_le(peer->input.size, round <= 3 ? 2 * MIB : MIB / 4);
    }
}
END_TEST

START_TEST(more_senders_than_receive_buffers_are_all_served)
{
    enum { CLIENTS = 400, SIZE = 10000 };
    start(_i);
    rig->echoes = true;
    pattern = rig_pattern(SIZE);
    int clients[CLIENTS];
    for (int i = 0; i < CLIENTS; i++)
        clients[i] = rig_dial(rig);
    RIG_AWAIT(rig, rig->peer_count == CLIENTS + 1);
    turn(1);
    for (int i = 0; i < CLIENTS; i++)
        rig_write(rig, clients[i], buf_slice(&pattern));
    /* These take the input from the kernel without giving any buffer back. */
    for (int i = 0; i < 50; i++)
        loop_poll_files(rig->loop, 0);
    ck_assert_uint_eq(rig->peers[1].input.size, 0);
    for (int i = 0; i < CLIENTS; i++) {
        got.size = 0;
        rig_read(rig, clients[i], &got, SIZE);
        assert_same(&got, &pattern);
    }
}
END_TEST

START_TEST(clients_are_turned_away_while_descriptors_are_out)
{
    /* The limit comes first, because a standing accept remembers it. */
    ck_assert_int_eq(setrlimit(RLIMIT_NOFILE, &(struct rlimit){64, 64}), 0);
    start(_i);
    int unlucky = rig_dial(rig);
    int hoard[64];
    int count = 0;
    while ((hoard[count] = dup(client)) >= 0)
        count++;
    rig_read(rig, unlucky, &got, SIZE_MAX);
    ck_assert_str_eq(buf_string(&got), "-ERR max number of clients reached\r\n");

    int turns = 0;
    for (int64_t end_us = clock_steady_us() + 30000; clock_steady_us() < end_us; turns++)
        loop_poll(rig->loop, 10000);
    ck_assert_int_lt(turns, 10);

    while (count > 0)
        close(hoard[--count]);
    rig_connect(rig, &peer);
}
END_TEST

START_TEST(addresses_name_both_ends)
{
    start(_i);
    struct address local;
    struct address remote;
    conn_local_address(peer->conn, &local);
    conn_peer_address(peer->conn, &remote);
    ck_assert_str_eq(remote.host, rig->port != 0 ? "127.0.0.1" : rig->unix_path);
    ck_assert(remote.is_loopback);
    ck_assert_int_eq(remote.is_unix, rig->port == 0);
    ck_assert_int_eq(local.port, rig->port);
}
END_TEST

START_TEST(a_closed_listener_can_be_opened_again_at_once)
{
    start(_i);
    listener_close(rig->listener);
    rig_listen(rig, _i >= TCP_VARIANTS, NULL);
    rig_connect(rig, &peer);
}
END_TEST

START_TEST(a_stale_socket_file_is_replaced)
{
    rig = rig_open(_i);
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    strcpy(address.sun_path, rig->unix_path);
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    ck_assert_int_eq(bind(fd, (struct sockaddr *)&address, sizeof address), 0);
    close(fd);
    rig_listen(rig, true, NULL);
    rig_connect(rig, &peer);
}
END_TEST

START_TEST(a_live_socket_file_is_refused_by_name)
{
    start(TCP_VARIANTS);
    struct listener *second;
    struct error err;
    struct listener_options options = {.unix_path = rig->unix_path};
    ck_assert_int_eq(listener_open(rig->loop, &options, &second, &err), ERR_IO);
    ck_assert_int_eq(err.sys_errno, EADDRINUSE);
    ck_assert_ptr_nonnull(strstr(err.message, rig->unix_path));
}
END_TEST

START_TEST(output_waits_until_an_outgoing_connection_stands)
{
    start(_i);
    rig->echoes = true;
    struct peer *out = rig_connect_out(rig, "localhost", NULL);
    peer_send(out, SLICE("hello"));
    RIG_AWAIT(rig, out->input.size == 5);
    ck_assert_int_eq(out->ends, 0);
}
END_TEST

START_TEST(a_refused_connection_ends_with_the_cause)
{
    start(_i);
    listener_close(rig->listener);
    rig->listener = NULL;
    struct peer *abandoned = rig_connect_out(rig, "127.0.0.1", NULL);
    peer_close(abandoned);
    struct peer *out = rig_connect_out(rig, "127.0.0.1", NULL);
    RIG_AWAIT(rig, out->ends == 1);
    ck_assert_int_eq(out->end_errno, ECONNREFUSED);
    ck_assert_str_eq(conn_failure(out->conn), "Connection refused");
    ck_assert_int_eq(abandoned->ends, 0);
}
END_TEST

Suite *test_suite(void)
{
    const TTest *everywhere[] = {
        bytes_keep_their_order_as_the_pace_changes,
        large_input_goes_straight_into_offered_room,
        only_an_eager_connection_sends_several_outputs_in_a_turn,
        short_replies_to_a_slow_reader_are_not_lost,
        bytes_reported_as_sent_arrive_after_a_close,
        last_reply_survives_unread_input,
        output_flows_after_the_peer_has_finished_sending,
        sending_to_a_vanished_peer_breaks_the_connection_without_a_signal,
        a_paused_connection_gets_its_input_when_resumed,
        a_greedy_sender_neither_starves_a_quiet_one_nor_lengthens_turns,
        more_senders_than_receive_buffers_are_all_served,
        clients_are_turned_away_while_descriptors_are_out,
        addresses_name_both_ends,
        a_closed_listener_can_be_opened_again_at_once,
    };
    TCase *tests = tcase_create("conn");
    tcase_set_timeout(tests, 20);
    tcase_add_checked_fixture(tests, NULL, tear_down);
    for (size_t i = 0; i < ARRAY_SIZE(everywhere); i++)
        tcase_add_loop_test(tests, everywhere[i], 0, ALL_VARIANTS);
    tcase_add_loop_test(tests, a_reset_that_comes_with_the_last_bytes_is_reported, 0,
                        2 * ALL_VARIANTS);
    tcase_add_test(tests, a_stale_socket_file_is_replaced);
    tcase_add_test(tests, a_live_socket_file_is_refused_by_name);
    tcase_add_loop_test(tests, output_waits_until_an_outgoing_connection_stands, 0, TCP_VARIANTS);
    tcase_add_loop_test(tests, a_refused_connection_ends_with_the_cause, 0, TCP_VARIANTS);
    Suite *suite = suite_create("conn");
    suite_add_tcase(suite, tests);
    return suite;
}
