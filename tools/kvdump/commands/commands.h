/* tools/kvdump/commands/commands.h: one function for each command. Each returns 0, JOB_FOUND_FAULT,
 * or an error that it has put in job->err. */
#pragma once

#include "tools/kvdump/job.h"

int command_info(struct job *job);
int command_check(struct job *job);
int command_keys(struct job *job);
int command_get(struct job *job);
int command_top(struct job *job);
int command_prefixes(struct job *job);
int command_export(struct job *job);
int command_diff(struct job *job);
int command_log(struct job *job);
int command_salvage(struct job *job);
int command_report(struct job *job);
