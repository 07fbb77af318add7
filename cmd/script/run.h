/* cmd/script/run.h: the server's side of the one script that is running: what it may do, its
 * commands, and its time. Nothing here knows Lua. */
#pragma once

#include "cmd/engine/call.h"
#include "cmd/engine/session.h"

struct script_run {
    struct call *call;      /* The EVAL, or NULL between scripts. */
    struct session session; /* Runs the script's commands. */
    const char *sha;
    unsigned flags; /* enum script_flags */
    bool has_written;
    bool is_killed;
    int64_t start_us;
    int64_t last_turn_us;
};

void script_run_init(struct script_run *run, struct engine *engine);
void script_run_release(struct script_run *run);

/* Returns false, having replied, if a script with these flags may not start now. */
bool script_run_begin(struct script_run *run, struct call *call, const char *sha, unsigned flags,
                      bool is_read_only);
void script_run_end(struct script_run *run);
/* Call often. Once the script has run too long, this lets the server answer BUSY and SCRIPT KILL,
 * which sets is_killed. */
void script_run_check_time(struct script_run *run);
/* Returns the command's reply, or its refusal, in RESP. It is valid until the next call. */
struct slice script_run_command(struct script_run *run, int argc, const struct slice *argv);
/* Keeps the error that the script has just replied with, which one of its commands caused, from
 * being counted a second time. */
void script_run_pass_on_error(struct script_run *run);
/* SCRIPT KILL. */
void script_run_kill(struct script_run *run, struct reply *reply);
