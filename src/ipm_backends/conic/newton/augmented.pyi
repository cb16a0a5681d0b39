from .eliminated import Eliminated
from .pattern import Pattern
from .structured.system import StructuredSystem

class AugmentedSystem:
    pattern: Pattern
    eliminated: list[Eliminated]
    structured: StructuredSystem | None
