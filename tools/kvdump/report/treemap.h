/* tools/kvdump/report/treemap.h: memory by prefix as a treemap that needs no script. Each prefix
 * that is large enough and has children gets a view of its own, and its tile links to that. */
#pragma once

#include "core/base/buf.h"
#include "tools/kvdump/tally/prefix_tree.h"

/* The tree is sorted and not empty. */
void treemap_append(struct buf *out, const struct prefix_tree *tree);
