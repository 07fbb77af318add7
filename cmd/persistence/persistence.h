/* cmd/persistence/persistence.h: shows persist/ to clients: SAVE, BGSAVE, BGREWRITEAOF, LASTSAVE,
 * INFO's persistence section, the fork figures in its stats section, and the latency events. */
#pragma once

struct engine;
struct persist;

/* `persist` is borrowed for as long as the engine runs commands; NULL if it will run none. */
void persistence_register(struct engine *engine, struct persist *persist);
