"""The commands of kvd that the differential tests do not generate: why, and what tests them."""
from workload import name_of, templates
from workload.generator import WRAPPERS, Workload

# Reason, test file, commands.
TESTED_ELSEWHERE = [
    ("Redis 7.0 lacks it", "test_strings.py", "delifeq delex"),
    ("Redis 7.0 lacks it", "test_hash_deadlines.py",
     "hexpire hpexpire hexpireat hpexpireat hpersist httl hpttl hexpiretime hpexpiretime hgetdel "
     "hgetex hsetex"),
    ("Redis 7.0 lacks it", "test_clients.py", "client|no-touch client|setinfo"),
    ("it describes connections", "test_clients.py", "client|info client|list"),
    ("it stops or silences connections", "test_clients.py",
     "client|kill client|pause client|reply client|unblock"),
    ("it ends the connection", "test_protocol.py", "quit"),
    ("it names the server or changes the protocol", "test_access.py", "auth hello"),
    ("it describes the server", "test_introspection.py",
     "command command|count command|docs command|getkeys command|info command|list info "
     "memory|stats monitor latency|history latency|latest latency|reset slowlog|get slowlog|len "
     "slowlog|reset"),
    ("the settings differ", "test_config.py",
     "config|get config|set config|resetstat config|rewrite"),
    ("it works on the data folder", "test_durability.py", "save bgsave bgrewriteaof lastsave"),
    ("it stops the server", "test_daemon.py", "shutdown"),
    ("it works on the script cache or on a running script", "test_script.py",
     "evalsha evalsha_ro script|load script|exists script|flush script|kill"),
    ("it needs a second server", "test_replication.py",
     "replicaof replconf psync sync role wait waitaof"),
    ("it needs a second server", "test_differential.py", "slaveof"),
]


def generated_commands():
    tables = templates.REDIS_7_0 + templates.SUBSCRIPTIONS + templates.PUBLICATIONS
    return {name_of(command) for command in Workload(0, tables).samples()} | WRAPPERS
