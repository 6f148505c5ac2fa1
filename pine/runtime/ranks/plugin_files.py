"""How an algorithm given as ``my_file.py:Name`` is imported, by the caller and the ranks alike."""

from importlib.machinery import SourceFileLoader
from types import CodeType

FILE_MODULE_PREFIX = "_pine_file_"


class SourceLoader(SourceFileLoader):
    """Loads a file without the bytecode cache, which misses an edit made within the same second."""

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)
