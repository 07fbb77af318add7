/* power-cut: runs the log, checkpoints and recovery through simulated power cuts. */
#include "core/base/number.h"
#include "tests/power_cut/simulation.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static const char usage[] =
    "usage: power-cut [--cuts N] [--seed N] [--verbose]\n"
    "Runs one seed after another, from --seed (1), until it has made --cuts (10000) power cuts.\n"
    "Then it drops each kind of sync in turn, and expects a promise to break.\n"
    "--verbose runs the one seed alone and prints every step.\n";

/* How long a dropped sync may go unnoticed. */
enum { DETECTION_CUTS_MAX = 200 * 1000 };

struct arguments {
    int64_t cuts;
    int64_t seed;
    bool verbose;
};

static bool parse_arguments(int argc, char **argv, struct arguments *arguments)
{
    for (int i = 1; i < argc; i++) {
        int64_t *number = strcmp(argv[i], "--cuts") == 0   ? &arguments->cuts
                          : strcmp(argv[i], "--seed") == 0 ? &arguments->seed
                                                           : NULL;
        if (strcmp(argv[i], "--verbose") == 0)
            arguments->verbose = true;
        else if (number == NULL || ++i == argc ||
                 !number_parse_int(slice_from_string(argv[i]), number) || *number < 1)
            return false;
    }
    return true;
}

/* Returns the seed that broke a promise, or 0. */
static uint64_t search(struct simulation *sim, uint64_t seed, uint64_t cuts)
{
    for (sim->cuts = 0; sim->cuts < cuts; seed++) {
        if (!simulation_run(sim, seed))
            return seed;
    }
    return 0;
}

static bool every_sync_is_missed(struct simulation *sim, struct slice places, uint64_t seed)
{
    bool all = true;
    for (; places.size > 0; places = slice_after(places, strlen(places.data) + 1)) {
        sim->dropped_sync = places.data;
        bool noticed = search(sim, seed, DETECTION_CUTS_MAX) != 0;
        printf("without the sync of %s, at cut %" PRIu64 ": %s\n", places.data, sim->cuts,
               noticed ? sim->failure : "FAILED: no promise was broken");
        all &= noticed;
    }
    return all;
}

int main(int argc, char **argv)
{
    struct arguments arguments = {.cuts = 10000, .seed = 1};
    if (!parse_arguments(argc, argv, &arguments)) {
        fputs(usage, stderr);
        return 2;
    }
    static struct simulation sim;
    sim.verbose = arguments.verbose;
    uint64_t first = (uint64_t)arguments.seed;
    uint64_t broken = search(&sim, first, arguments.verbose ? 1 : (uint64_t)arguments.cuts);
    if (broken != 0)
        printf("FAILED with --seed %" PRIu64 ": %s\n", broken, sim.failure);
    else
        printf("%" PRIu64 " power cuts from seed %" PRIu64 ": every promise held\n", sim.cuts,
               first);

    struct buf places = sim.sync_places;
    sim.sync_places = (struct buf){0};
    bool passed =
        broken == 0 && (arguments.verbose || every_sync_is_missed(&sim, buf_slice(&places), first));
    buf_release(&places);
    buf_release(&sim.sync_places);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
