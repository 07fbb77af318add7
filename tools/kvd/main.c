/* kvd: the server program. */
#include "cmd/admin/version.h"
#include "cmd/config/load.h"
#include "cmd/config/setting.h"
#include "cmd/server/server.h"
#include "core/base/digest.h"
#include "io/entropy.h"
#include "io/logger.h"
#include "tools/kvd/crash.h"
#include "tools/kvd/daemon.h"

#include <locale.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#ifdef HAVE_JEMALLOC
#include <jemalloc/jemalloc.h>

/* One arena keeps an idle server small. Freed pages go back to the system within ten seconds. */
const char *malloc_conf = "narenas:1,muzzy_decay_ms:0";
#endif

static const char usage[] =
    "Usage: kvd [config-file] [--name value ...]\n"
    "\n"
    "A durable cache that speaks the Redis protocol. Settings have Redis's names, syntax and\n"
    "units, and a flag overrides the file. By default kvd listens on 127.0.0.1:6379 and logs\n"
    "every write in ./kvd-data.\n"
    "\n"
    "  --check-config   check the settings and exit\n"
    "  --version, -v    print the version and exit\n"
    "  --help, -h       print this text and exit\n"
    "\n"
    "Examples:\n"
    "  kvd --port 7000 --maxmemory 1gb --maxmemory-policy allkeys-lru\n"
    "  kvd /etc/kvd/kvd.conf --appendfsync always\n";

/* Takes the option out of the arguments, and says whether it was there. */
static bool take_option(int *argc, char **argv, const char *name)
{
    int kept = 1;
    for (int i = 1; i < *argc; i++) {
        if (strcmp(argv[i], name) != 0)
            argv[kept++] = argv[i];
    }
    bool found = kept < *argc;
    *argc = kept;
    return found;
}

static bool starts_with_option(int argc, char **argv, const char *letter)
{
    return argc > 1 && strcmp(argv[1], letter) == 0;
}

/* Other users can read a process's arguments. A value may follow its name in the same one. */
static void blank_secrets(int argc, char **argv)
{
    bool is_secret = false;
    for (int i = 1; i < argc; i++) {
        char *value = argv[i];
        if (strncmp(value, "--", 2) == 0) {
            struct slice name = slice_of(value + 2, strcspn(value + 2, "= "));
            const struct setting *setting = setting_find(name);
            is_secret = setting != NULL && (setting->flags & SETTING_SECRET);
            value += 2 + name.size;
            value += *value != '\0';
        }
        if (is_secret)
            memset(value, '*', strlen(value));
    }
}

static void prepare_process(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    signal(SIGCHLD, SIG_DFL);
    crash_report_install();
    setlocale(LC_COLLATE, ""); /* SORT ALPHA follows it, as in Redis. */

    char entropy[32];
    entropy_fill(entropy, sizeof entropy);
    digest_set_secret(slice_of(entropy, sizeof entropy));
#ifdef HAVE_JEMALLOC
    /* Only now, because the thread would not have survived daemonize's fork. */
    bool on = true;
    mallctl("background_thread", NULL, NULL, &on, sizeof on);
#endif
}

static int serve(struct config *config, struct error *err)
{
    struct daemon daemon;
    logger_set_level((enum log_level)config->loglevel);
    if (logger_open(config->logfile, err) < 0 || daemon_start(&daemon, config, err) < 0)
        return err->code;
    prepare_process();
    logger_write(LEVEL_NOTICE, "kvd " PACKAGE_VERSION " is starting, with %s%s",
                 config->file[0] != '\0' ? "the settings in " : "no config file", config->file);
    struct buf inert = {0};
    if (config_describe_inert(config, &inert))
        logger_write(LEVEL_NOTICE, "%s", buf_string(&inert));
    buf_release(&inert);

    struct server_events events = {&daemon, daemon_ready, daemon_stopping};
    int result = server_run(config, &events, err);
    if (result == 0)
        logger_write(LEVEL_NOTICE, "Stopped");
    else if (config->logfile[0] != '\0')
        logger_write(LEVEL_WARNING, "Cannot start: %s", err->message);
    return result;
}

static int check(struct config *config, struct error *err)
{
    if (server_check(config, err) < 0)
        return err->code;
    struct buf inert = {0};
    if (config_describe_inert(config, &inert))
        puts(buf_string(&inert));
    buf_release(&inert);
    puts("The settings are valid.");
    return 0;
}

int main(int argc, char **argv)
{
    if (take_option(&argc, argv, "--help") || starts_with_option(argc, argv, "-h")) {
        fputs(usage, stdout);
        return EXIT_SUCCESS;
    }
    if (take_option(&argc, argv, "--version") || starts_with_option(argc, argv, "-v")) {
        puts("kvd " PACKAGE_VERSION " (speaks Redis " REDIS_VERSION ")");
        return EXIT_SUCCESS;
    }
    bool only_check = take_option(&argc, argv, "--check-config");

    struct config config;
    struct error err;
    config_init(&config);
    int result = config_load(&config, argc, argv, &err);
    blank_secrets(argc, argv);
    if (result == 0)
        result = only_check ? check(&config, &err) : serve(&config, &err);
    if (result < 0)
        fprintf(stderr, "kvd: %s\n", err.message);
    config_release(&config);
    return result < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
