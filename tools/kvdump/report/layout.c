#include "tools/kvdump/report/layout.h"

#include <math.h>
#include <stdbool.h>

/* How far from square the worst tile is when these fill a strip of that length. */
static double worst_ratio(const double *weights, size_t count, double sum, double length,
                          double thickness)
{
    double worst = 1;
    for (size_t i = 0; i < count; i++) {
        double ratio = length * weights[i] / sum / thickness;
        worst = fmax(worst, fmax(ratio, 1 / ratio));
    }
    return worst;
}

/* A strip along the shorter side takes tiles for as long as that makes them squarer. */
static size_t measure_strip(struct box space, const double *weights, size_t count, double total,
                            double *sum)
{
    double length = fmin(space.width, space.height);
    double depth = fmax(space.width, space.height);
    double best = INFINITY;
    size_t taken = 0;
    for (*sum = 0; taken < count; taken++) {
        double wider = *sum + weights[taken];
        double worst = worst_ratio(weights, taken + 1, wider, length, depth * wider / total);
        if (taken > 0 && worst > best)
            break;
        best = worst;
        *sum = wider;
    }
    return taken;
}

void layout_tiles(struct box space, const double *weights, size_t count, struct box *tiles)
{
    for (size_t done = 0; done < count;) {
        double total = 0;
        for (size_t i = done; i < count; i++)
            total += weights[i];
        double sum;
        size_t end = done + measure_strip(space, weights + done, count - done, total, &sum);
        bool is_column = space.width >= space.height;
        struct box strip = space;
        if (is_column) {
            strip.width *= sum / total;
            space.x += strip.width;
            space.width -= strip.width;
        } else {
            strip.height *= sum / total;
            space.y += strip.height;
            space.height -= strip.height;
        }
        for (; done < end; done++) {
            tiles[done] = strip;
            if (is_column)
                strip.y += tiles[done].height *= weights[done] / sum;
            else
                strip.x += tiles[done].width *= weights[done] / sum;
        }
    }
}
