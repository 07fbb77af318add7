"""The keys and values that the rows share, as kvd-load patterns."""
from .load import Step

KEY = "key:{id:12}"
VALUE = "{hex:32}"
TTL_S = 86400

# 240 bytes. What varies is the user's number and 192 random bits of tokens.
SESSION = ('{"user_id":"{id:10}","token":"{hex:32}","csrf":"{hex:16}","roles":["member"],'
           '"locale":"en-US","timezone":"Europe/Berlin","theme":"light","mfa":false,'
           '"auth_method":"password","cart_items":0,"plan":"annual"}')

PING: Step = ("PING", "+PONG")


def sized_value(size: int) -> str:
    return f"{VALUE}{{fill:{size - 32}}}"


def get(value: str = VALUE) -> Step:
    return f"GET {KEY}", f"${value}"


def put(value: str = VALUE) -> Step:
    return f"SET {KEY} {value}", "+OK"


def put_with_ttl(value: str = VALUE) -> Step:
    return f"SET {KEY} {value} EX {TTL_S}", "+OK"
