/* tools/kvdump/export/formats.h: each of these writes all of a job's entries to its output. */
#pragma once

#include "tools/kvdump/job.h"

int export_jsonl(struct job *job);
int export_csv(struct job *job);
int export_resp(struct job *job);
int export_rdb(struct job *job);
