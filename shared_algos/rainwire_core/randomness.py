"""Random bytes that are the same on every Python, from Chris Doty-Humphrey's generator SFC32.

Its four 32-bit words are held in halves, so that no value nears 2**30. The stream of a seed is
part of the public interface: users keep seeds in place of histories.
"""

from rainwire_core.compat import const, micropython, ptr8, ptr32, zeros

KEY_BYTES = const(12)

# Slots of `state`. Each word has its low half here, and its high half in the next slot.
_A = const(0)
_B = const(2)
_C = const(4)
_COUNTER = const(6)
_STATE_SLOTS = const(8)

# Bytes dropped after seeding, so that neighbouring seeds give unrelated streams.
_WARM_UP = const(128)

MIN_POOL = const(512)


@micropython.viper
def fill_pool(at: int, half: int, kept: int, pool: ptr8, state: ptr32) -> int:
    """Write the next `at` bytes, a multiple of 4, from `pool[at - 1]` down. `half` is 0xFFFF.

    The `kept` bytes at the start of the pool first move up, to lie above the new ones.

    On whole words, a step gives out = a + b + counter, low byte first, and then sets
    a = b ^ (b >> 9), b = 9 * c, c = (c rotated left by 21) + out, and counter += 1.
    """
    while kept:
        kept -= 1
        pool[at + kept] = pool[kept]
    a_low = state[_A]
    a_high = state[_A + 1]
    b_low = state[_B]
    b_high = state[_B + 1]
    c_low = state[_C]
    c_high = state[_C + 1]
    counter_low = state[_COUNTER]
    counter_high = state[_COUNTER + 1]
    while at:
        low = a_low + b_low + counter_low
        high = (a_high + b_high + counter_high + (low >> 16)) & half
        low &= half
        pool[at - 1] = low & 255
        pool[at - 2] = low >> 8
        pool[at - 3] = high & 255
        at -= 4
        pool[at] = high >> 8
        a_low = (b_low ^ (b_low >> 9) ^ (b_high << 7)) & half
        a_high = b_high ^ (b_high >> 9)
        b_low = c_low * 9
        b_high = (c_high * 9 + (b_low >> 16)) & half
        b_low &= half
        low += ((c_high << 5) & half) + (c_low >> 11)
        c_high = ((c_low << 5) + (c_high >> 11) + high + (low >> 16)) & half
        c_low = low & half
        counter_low = (counter_low + 1) & half
        if not counter_low:
            counter_high = (counter_high + 1) & half
    state[_A] = a_low
    state[_A + 1] = a_high
    state[_B] = b_low
    state[_B + 1] = b_high
    state[_C] = c_low
    state[_C + 1] = c_high
    state[_COUNTER] = counter_low
    state[_COUNTER + 1] = counter_high
    return 0


def seed_key(seed: int) -> bytes:
    """Return the key of any seed: its remainder by the last prime below 2**96. This allocates."""
    if seed < 0:
        raise ValueError("the seed cannot be negative")
    return (seed % ((1 << 96) - 17)).to_bytes(KEY_BYTES, "little")


class Random:
    """A stream of bytes, a `pool` at a time. The stream does not depend on the pool's size.

    A pool is read from its end down, since a kernel tests for zero faster than it compares.
    """

    # The host puts its own arrays and compiled kernel in these places.
    _bytes = bytearray
    _zeros = staticmethod(zeros)
    _fill_pool = staticmethod(fill_pool)

    def __init__(self, size: int = 4096) -> None:
        if size < MIN_POOL:
            raise ValueError("a pool holds at least 512 random bytes")
        self.pool = self._bytes(size)
        self._state = self._zeros("I", _STATE_SLOTS)

    def seed(self, key: bytes | bytearray) -> None:
        """Start the stream of a key from `seed_key`."""
        state = self._state
        for slot in range(_COUNTER):
            state[slot] = key[2 * slot] | key[2 * slot + 1] << 8
        state[_COUNTER] = 1
        state[_COUNTER + 1] = 0
        self.fill(_WARM_UP)

    def fill(self, count: int) -> None:
        """Put the next `count` bytes, a multiple of 4 within the pool's size, in `pool[:count]`."""
        self._fill_pool(count, 0xFFFF, 0, self.pool, self._state)

    def refill(self, unread: int) -> int:
        """Top up the stream that is left in `pool[:unread]`; return how much is unread then."""
        count = (len(self.pool) - unread) & ~3
        self._fill_pool(count, 0xFFFF, unread, self.pool, self._state)
        return count + unread
