/* tests/support/persist_rig.h: the real persistence code and a store, on a fake file system, with a
 * clock that the test moves. A "child" does its work at once, in this process, and exits later.
 * The rig plays the server's part with three commands: SET, APPEND and DEL. */
#pragma once

#include "persist/persist.h"
#include "persist/platform.h"
#include "tests/support/fake_fs.h"

#define RIG_FOLDER "/data"

struct persist_rig {
    struct persist_settings settings; /* The defaults; a test may change them at any time. */
    struct store *store;
    struct changes changes;
    struct mem_account log_memory;
    struct fake_fs fake;
    struct persist *persist; /* NULL while it is stopped. */
    struct error err;

    struct platform platform;
    int64_t now_us;
    int fork_errno;        /* Makes forks fail. */
    bool child_hangs;      /* A child does nothing until it is killed. */
    int64_t child_life_us; /* How long one takes otherwise. */

    /* Private. */
    struct random random;
    int64_t child_exit_us;
    bool child_killed;
    int replay_db;
};

/* With an empty disk, and stopped. */
void rig_init(struct persist_rig *rig, uint64_t seed);
void rig_release(struct persist_rig *rig);

/* Opens and recovers. After a failure, which is in rig->err, it is stopped. */
int rig_start(struct persist_rig *rig);
/* Empties the store and recovers again, as after a failed full sync. */
int rig_reload(struct persist_rig *rig);
/* Closes without a shutdown, and empties the store. Does nothing if it is stopped. */
void rig_stop(struct persist_rig *rig);
/* Stops, and takes over another disk. */
void rig_swap_disk(struct persist_rig *rig, struct fake_disk disk);
void rig_empty_store(struct persist_rig *rig);

/* Changes the store alone. `value` is ignored for DEL. */
void rig_apply(struct persist_rig *rig, int db, struct slice name, struct slice key,
               struct slice value);
/* Also adds the command to the change stream, and returns the position that its reply waits for. */
uint64_t rig_change(struct persist_rig *rig, int db, struct slice name, struct slice key,
                    struct slice value);
/* A key of database 0; the data is NULL if it is missing. */
struct slice rig_value(const struct persist_rig *rig, struct slice key);

/* Runs turns until the disk has nothing more to do at this time. */
void rig_settle(struct persist_rig *rig);
/* Lets time pass, in ticks of a tenth of a second, and settles after each. */
void rig_pass_ms(struct persist_rig *rig, int64_t duration_ms);
