"""Running the core's Thumb twins on an emulated Cortex-M0+, with no MicroPython image.

The assembly is what mpy-cross makes of it. The viper around it runs as Python, over buffers that
lie in the emulator's memory.
"""

import ast
import re
import types
from functools import cache

from rp2040py.rp2040 import RP2040

from rainwire.board.firmware import compile_file, python_files

_RAM = 0x20000000
_RETURN, _CODE, _BUFFERS, _STACK = (_RAM + at for at in (0x100, 0x200, 0x2000, 0x40000))
_GUARD = b"\xa5" * 8
_SAVED = range(4, 12)
# MicroPython puts push {r1, r4-r7, lr} before a function's instructions, and the pop after them.
_FUNCTION = re.compile(rb"\xf2\xb5.*\xf2\xbd", re.DOTALL)


@cache
def deployed_source(module):
    return python_files(thumb=True)[f"rainwire_core/{module}.py"].decode()


@cache
def machine_code(module):
    """Return the instructions of each assembly function of a module, by its name."""
    source = deployed_source(module)
    constants = "".join(re.findall(r"^\w+ = const\(.*\n", source, re.MULTILINE))
    found = {}
    for node in ast.parse(source).body:
        if "micropython.asm_thumb" in map(ast.unparse, getattr(node, "decorator_list", ())):
            alone = (constants + ast.unparse(node)).encode()
            found[node.name] = _FUNCTION.search(compile_file("f.py", alone, "armv6m")[1])[0]
    return found


class Buffer:
    """Unsigned numbers in the emulator's memory. As an int it is their address, as in viper."""

    def __init__(self, address, cells):
        self._address, self._cells = address, cells

    def __int__(self):
        return self._address

    def __len__(self):
        return len(self._cells)

    def __getitem__(self, at):
        return self._cells[at]

    def __setitem__(self, at, value):
        self._cells[at] = value % (1 << 8 * self._cells.itemsize)


class Core:
    """After each call it checks the registers that must be kept, and the ends of every buffer."""

    def __init__(self):
        self._chip = RP2040()
        self._memory = memoryview(self._chip.sram)
        self._code_end = _CODE
        self.free_buffers()

    def free_buffers(self):
        self._guards = [_BUFFERS]
        self._write(_BUFFERS, _GUARD)

    def buffer(self, typecode, values):
        size = len(values) * {"B": 1, "H": 2, "I": 4}[typecode]
        start = (self._guards[-1] + len(_GUARD) + 3) & ~3
        self._guards.append(start + size)
        self._write(start + size, _GUARD)
        made = Buffer(start, self._memory[start - _RAM : start - _RAM + size].cast(typecode))
        for at, value in enumerate(values):
            made[at] = value
        return made

    def load(self, name):
        """Return a module of the core as a Pico gets it. Its classes keep their buffers here."""
        module = types.ModuleType(name)
        exec(deployed_source(name), vars(module))
        for function, code in machine_code(name).items():
            setattr(module, function, self._function(code))
        module.zeros = self.zeros
        module.bytearray = lambda length: self.zeros("B", length)
        return module

    def zeros(self, typecode, length):
        return self.buffer(typecode, [0] * length)

    def _write(self, address, data):
        self._memory[address - _RAM : address - _RAM + len(data)] = data

    def _function(self, code):
        entry = self._code_end
        self._code_end += len(code)
        self._write(entry, code)
        return lambda *arguments: self._call(entry, arguments)

    def _call(self, entry, arguments):
        core = self._chip.core
        for number in range(13):
            core.registers[number] = 0xDEAD0000 + number
        for number, argument in enumerate(arguments):
            core.registers[number] = int(argument) & 0xFFFFFFFF
        core.sp, core.lr, core.pc = _STACK, _RETURN | 1, entry
        for _ in range(1_000_000):
            core.execute_instruction()
            if core.pc == _RETURN:
                break
        assert (core.pc, core.sp) == (_RETURN, _STACK)
        assert all(core.registers[number] == 0xDEAD0000 + number for number in _SAVED)
        assert all(self._memory[at - _RAM :][: len(_GUARD)] == _GUARD for at in self._guards)
        assert core.registers[0] < 1 << 30, "such a result would take heap"
        return core.registers[0]
