"""The firmware's files on a real littlefs, set up as MicroPython's, whose erases are counted."""

import errno
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from unittest import mock

from littlefs import LittleFS, LittleFSError, UserContext, lfs

from rainwire_board.logger import backlog, checkpoint, recovery

_FLAG = lfs.LFSFileFlag
_MODES = {
    "rb": _FLAG.rdonly,
    "wb": _FLAG.wronly | _FLAG.creat | _FLAG.trunc,
    "ab": _FLAG.wronly | _FLAG.creat | _FLAG.append,
    "r+b": _FLAG.rdwr,
}


@contextmanager
def _as_os_errors():
    try:
        yield
    except LittleFSError as error:
        raise OSError(-error.code, errno.errorcode.get(-error.code)) from None


class _Chip(UserContext):
    erases = programmed = 0

    def prog(self, config, block, offset, data):
        self.programmed += len(data)
        return super().prog(config, block, offset, data)

    def erase(self, config, block):
        self.erases += 1
        return super().erase(config, block)


class _File:
    def __init__(self, fs, path, mode):
        self._fs, self._handle = fs, None
        with _as_os_errors():
            self._handle = lfs.file_open(fs, path, _MODES[mode])

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()

    def _do(self, function, *arguments):
        with _as_os_errors():
            return function(self._fs, self._handle, *arguments)

    def read(self, count):
        return self._do(lfs.file_read, count)

    def readinto(self, buffer):
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def write(self, data):
        return self._do(lfs.file_write, bytes(data))

    def seek(self, offset):
        self._do(lfs.file_seek, offset, 0)

    def flush(self):
        self._do(lfs.file_sync)

    def close(self):
        try:
            if self._handle:
                self._do(lfs.file_close)
        finally:
            self._handle = None


class LittleFlash:
    """Has `blocks` of 4 kB. In a `with`, the logger's files are here, in the root's `FOLDER`."""

    FOLDER = "rainwire"

    def __init__(self, blocks):
        self.chip = _Chip(4096 * blocks)
        self.files = LittleFS(
            self.chip,
            block_size=4096,
            block_count=blocks,
            read_size=32,
            prog_size=256,
            cache_size=1024,
        )
        self.files.mkdir(self.FOLDER)

    def __enter__(self):
        self._patches = ExitStack()
        os = SimpleNamespace(stat=self._stat, remove=self._remove)
        for module in (backlog, checkpoint, recovery):
            self._patches.enter_context(mock.patch.object(module, "open", self.open, create=True))
            self._patches.enter_context(mock.patch.object(module, "os", os, create=True))
        return self

    def __exit__(self, *error):
        self._patches.close()

    def open(self, path, mode):
        return _File(self.files.fs, self._path(path), mode)

    def fill(self):
        """Take all that is free with a file of the user's."""
        try:
            while True:
                with self.open("mine.bin", "ab") as file:
                    file.write(bytes(1024))
        except OSError:
            pass

    def _path(self, path):
        return f"{self.FOLDER}/{path.rpartition('/')[2]}"

    def _stat(self, path):
        with _as_os_errors():
            return {6: self.files.stat(self._path(path)).size}

    def _remove(self, path):
        with _as_os_errors():
            self.files.remove(self._path(path))
