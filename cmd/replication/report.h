/* cmd/replication/report.h: ROLE and replication's part of INFO, in the words that Sentinel and
 * clients parse. */
#pragma once

struct replication;

void report_register(struct replication *replication);
