"""A seeded sample of cosmic-ray's mutations."""

import ast
import difflib
import random
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.provider import OperatorProvider

# The slips that a person could make. Most others, such as `<<` for `+`, only raise and would flatter the tests.
_PLAUSIBLE = re.compile(
    r"ReplaceBinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|FloorDiv_Mul|Mod_FloorDiv|Pow_Mul|BitAnd_BitOr)"
    r"|ReplaceComparisonOperator_(Eq_NotEq|NotEq_Eq|Is_IsNot|IsNot_Is|Lt_(LtE|Gt)|LtE_(Lt|GtE)|Gt_(GtE|Lt)|GtE_(Gt|LtE))"
    r"|ReplaceUnaryOperator_Delete_(USub|Not)|Replace\w+With\w+|AddNot|NumberReplacer|ZeroIterationForLoop"
)
_OPERATORS = {name: OperatorProvider()[name]() for name in OperatorProvider() if _PLAUSIBLE.fullmatch(name)}
# Coverage does not see a compiled function run, and sees a cached one only for its first caller.
_HIDING = re.compile(r"(\w+\.)?(kernel|lean|inlined|cache|lru_cache)\b")


@dataclass(frozen=True)
class Mutant:
    number: int
    path: str
    line: int
    original: str
    mutated: str

    def diff(self) -> str:
        lines = difflib.unified_diff(self.original.splitlines(), self.mutated.splitlines(), n=0, lineterm="")
        return "\n".join(line for line in list(lines)[2:] if not line.startswith("@@"))

    def statement_lines(self) -> range | None:
        """From the start of the changed statement to the change. None if coverage cannot tell who runs it."""
        start = self.line
        for node in ast.walk(ast.parse(self.original)):  # outer statements come first
            if isinstance(node, ast.stmt) and node.lineno <= self.line <= (node.end_lineno or 0):
                if any(_HIDING.match(ast.unparse(name)) for name in getattr(node, "decorator_list", ())):
                    return None
                start = node.lineno
        return range(start, self.line + 1)


def draw(root: Path, folder: str, count: int, seed: int) -> list[Mutant]:
    """One mutation at each of `count` places. The same source and seed give the same list, or its start."""
    places = defaultdict(list)
    for file in sorted((root / folder).rglob("*.py")) or [root / folder]:
        path, seen = file.relative_to(root).as_posix(), Counter[str]()
        for node in ast_nodes(get_ast(file.read_text())):
            for name, operator in _OPERATORS.items():
                for start, _ in operator.mutation_positions(node):
                    places[path, *start].append((name, seen[name]))
                    seen[name] += 1
    rng, mutants = random.Random(seed), []
    for number, (path, line, column) in enumerate(rng.sample(sorted(places), len(places))[:count], 1):
        name, occurrence = rng.choice(places[path, line, column])
        original = (root / path).read_text()
        lines = mutate_code(original, _OPERATORS[name], occurrence).split("\n")
        lines[line - 1] = lines[line - 1].replace(" in []", " in range(0)")  # numba cannot type an empty list
        mutants.append(Mutant(number, path, line, original, "\n".join(lines)))
    return mutants
