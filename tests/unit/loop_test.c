#include "io/clock.h"
#include "tests/support/net_rig.h"
#include "tests/unit/suite.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { BACKENDS = 2, NOBODY = 65534 };

static struct net_rig *rig;

static void tear_down(void)
{
    rig_close(rig);
}

static void count(void *counter)
{
    ++*(int *)counter;
}

static void assert_serves(void)
{
    struct peer *peer;
    rig_listen(rig, false, NULL);
    rig_write(rig, rig_connect(rig, &peer), SLICE("hello"));
    RIG_AWAIT(rig, peer->input.size == 5);
}

START_TEST(an_idle_turn_waits_for_its_timeout)
{
    rig = rig_open(_i);
    loop_poll(rig->loop, 0);
    int64_t start_us = clock_steady_us();
    loop_poll(rig->loop, 20000);
    ck_assert_int_ge(clock_steady_us() - start_us, 20000);
}
END_TEST

START_TEST(a_watch_fires_in_every_turn_while_readable)
{
    rig = rig_open(_i);
    int ends[2];
    int calls = 0;
    ck_assert_int_eq(pipe(ends), 0);
    struct watch *watch = loop_watch(rig->loop, ends[0], count, &calls);
    loop_poll(rig->loop, 0);
    ck_assert_int_eq(calls, 0);
    ck_assert_int_eq(write(ends[1], "x", 1), 1);
    for (int turn = 1; turn <= 3; turn++) {
        loop_poll(rig->loop, RIG_PATIENCE_US);
        ck_assert_int_eq(calls, turn);
    }
    loop_unwatch(watch);
    loop_poll(rig->loop, 0);
    ck_assert_int_eq(calls, 3);
}
END_TEST

struct recorded_op {
    struct file_op op;
    bool is_done;
    int64_t result;
};

static void record(struct file_op *op, int64_t result)
{
    struct recorded_op *recorded = CONTAINER_OF(op, struct recorded_op, op);
    recorded->is_done = true;
    recorded->result = result;
}

static int64_t perform(struct file_op op)
{
    struct recorded_op recorded = {.op = op};
    recorded.op.done = record;
    loop_submit_file(rig->loop, &recorded.op);
    ck_assert(!recorded.is_done);
    while (!recorded.is_done)
        loop_poll_files(rig->loop, RIG_PATIENCE_US);
    return recorded.result;
}

START_TEST(file_operations_report_their_results)
{
    rig = rig_open(_i);
    int fd = open(rig->unix_path, O_RDWR | O_CREAT, 0600);
    unlink(rig->unix_path);
    struct iovec parts[] = {{"ab", 2}, {"cde", 3}};
    struct file_op op = {FILE_OP_WRITE, fd, parts, 2, .offset = 7};
    ck_assert_int_eq(perform(op), 5);
    ck_assert_int_eq(perform((struct file_op){.kind = FILE_OP_SYNC, .fd = fd}), 0);
    char back[6] = "";
    ck_assert_int_eq(pread(fd, back, 5, 7), 5);
    ck_assert_str_eq(back, "abcde");
    op.fd = open("/dev/full", O_WRONLY);
    op.offset = 0;
    ck_assert_int_eq(perform(op), -ENOSPC);
}
END_TEST

static void do_nothing(void *argument)
{
    (void)argument;
}

START_TEST(waiting_for_files_keeps_connection_events_for_later)
{
    rig = rig_open(_i);
    struct peer *peer;
    rig_listen(rig, false, NULL);
    int client = rig_connect(rig, &peer);
    loop_poll(rig->loop, 0);
    rig_write(rig, client, SLICE("hello"));
    int done = 0;
    loop_run_job(rig->loop, LANE_FILES, do_nothing, count, &done);
    while (done == 0)
        loop_poll_files(rig->loop, RIG_PATIENCE_US);
    ck_assert_uint_eq(peer->input.size, 0);
    RIG_AWAIT(rig, peer->input.size == 5);
}
END_TEST

static void wait_at(void *gate)
{
    sem_wait(gate);
}

static int jobs_run;

static void take_number(void *number)
{
    *(int *)number = jobs_run++;
}

START_TEST(a_lane_keeps_its_order_and_is_not_held_up_by_another)
{
    enum { JOBS = 1000 };
    rig = rig_open(_i);
    sem_t gate;
    sem_init(&gate, 0, 0);
    loop_run_job(rig->loop, LANE_FILES, wait_at, NULL, &gate);
    int numbers[JOBS];
    int behind_gate = 0;
    int done = 0;
    loop_run_job(rig->loop, LANE_FILES, do_nothing, count, &behind_gate);
    for (int i = 0; i < JOBS; i++)
        loop_run_job(rig->loop, LANE_MEMORY, take_number, i % 2 ? do_nothing : NULL, &numbers[i]);
    loop_run_job(rig->loop, LANE_MEMORY, do_nothing, count, &done);
    RIG_AWAIT(rig, done == 1);
    for (int i = 0; i < JOBS; i++)
        ck_assert_int_eq(numbers[i], i);
    ck_assert_int_eq(behind_gate, 0);
    sem_post(&gate);
    RIG_AWAIT(rig, behind_gate == 1);
}
END_TEST

static void read_signal_mask(void *mask)
{
    pthread_sigmask(SIG_BLOCK, NULL, mask);
}

START_TEST(closing_waits_for_jobs_which_run_with_signals_blocked)
{
    rig = rig_open(_i);
    sigset_t mask;
    int done = 0;
    sigemptyset(&mask);
    loop_run_job(rig->loop, LANE_MEMORY, read_signal_mask, NULL, &mask);
    loop_run_job(rig->loop, LANE_FILES, do_nothing, count, &done);
    rig_close(rig);
    ck_assert_int_eq(done, 1);
    ck_assert(sigismember(&mask, SIGTERM) && sigismember(&mask, SIGCHLD));
    rig = rig_open(_i);
}
END_TEST

/* Makes a system call of this test's process fail, as a container's profile does. */
static void refuse_system_call(unsigned number, unsigned sys_errno)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | sys_errno),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {ARRAY_SIZE(filter), filter};
    ck_assert_int_eq(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
    ck_assert_int_eq(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program), 0);
}

static const unsigned refusals[][2] = {
    {SYS_io_uring_setup, EPERM}, {SYS_io_uring_setup, ENOSYS},    {SYS_io_uring_setup, EINVAL},
    {SYS_io_uring_enter, EPERM}, {SYS_io_uring_register, ENOMEM},
};

START_TEST(a_refused_io_uring_falls_back_to_epoll_unless_demanded)
{
    refuse_system_call(refusals[_i][0], refusals[_i][1]);
    struct loop *loop;
    struct error err;
    ck_assert_int_lt(loop_open(IO_BACKEND_URING, &loop, &err), 0);
    ck_assert_ptr_nonnull(strstr(err.message, "io_uring"));
    rig = rig_open(1);
    ck_assert_str_eq(loop_backend_name(rig->loop), "epoll");
    ck_assert_str_eq(loop_fallback_reason(rig->loop), err.message);
    assert_serves();
}
END_TEST

/* Whether rings count as locked memory depends on the kernel, so either back end may serve. */
START_TEST(an_unprivileged_user_without_locked_memory_is_served)
{
    ck_assert_int_eq(setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){0, 0}), 0);
    bool is_root = geteuid() == 0 && seteuid(NOBODY) == 0;
    rig = rig_open(1);
    assert_serves();
    if (is_root) {
        ck_assert_int_eq(seteuid(0), 0);
        prctl(PR_SET_DUMPABLE, 1);
    }
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests = tcase_create("loop");
    tcase_set_timeout(tests, 20);
    tcase_add_checked_fixture(tests, NULL, tear_down);
    tcase_add_loop_test(tests, an_idle_turn_waits_for_its_timeout, 0, BACKENDS);
    tcase_add_loop_test(tests, a_watch_fires_in_every_turn_while_readable, 0, BACKENDS);
    tcase_add_loop_test(tests, file_operations_report_their_results, 0, BACKENDS);
    tcase_add_loop_test(tests, waiting_for_files_keeps_connection_events_for_later, 0, BACKENDS);
    tcase_add_loop_test(tests, a_lane_keeps_its_order_and_is_not_held_up_by_another, 0, BACKENDS);
    tcase_add_loop_test(tests, closing_waits_for_jobs_which_run_with_signals_blocked, 0, BACKENDS);
    tcase_add_loop_test(tests, a_refused_io_uring_falls_back_to_epoll_unless_demanded, 0,
                        ARRAY_SIZE(refusals));
    tcase_add_test(tests, an_unprivileged_user_without_locked_memory_is_served);
    Suite *suite = suite_create("loop");
    suite_add_tcase(suite, tests);
    return suite;
}
