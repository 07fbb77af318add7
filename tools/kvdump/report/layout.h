/* tools/kvdump/report/layout.h: cuts a rectangle into nearly square tiles of given areas, by the
 * squarified method of Bruls, Huizing and van Wijk. */
#pragma once

#include <stddef.h>

struct box {
    double x;
    double y;
    double width;
    double height;
};

/* The weights are positive, and best in descending order. Fills `count` tiles. */
void layout_tiles(struct box space, const double *weights, size_t count, struct box *tiles);
