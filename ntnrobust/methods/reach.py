"""The part of a module that one of its functions can depend on.

A method is known by this part, so that a new function in the same file, or a changed comment,
leaves its results standing. In doubt a statement counts.
"""

import ast
from collections.abc import Iterator

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
# With these, code can reach any name without spelling it out.
_WILD = {"globals", "vars", "eval", "exec"}


def reachable(text: str, name: str | None) -> ast.Module:
    """The statements that `name` may depend on, without docstrings. For None, all that run."""
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, (ast.Module, *_DEFINITIONS)) and ast.get_docstring(node) is not None:
            node.body = node.body[1:] or [ast.Pass()]
    statements = [each for statement in tree.body for each in _one_by_one(statement)]
    imported = {
        n for s in statements if isinstance(s, ast.Import | ast.ImportFrom) for n in _bound(s)
    }
    needed, kept = {name} if name else set(_WILD), set[int]()
    while more := {
        place
        for place, statement in enumerate(statements)
        if place not in kept and (needed & _WILD or _matters(statement, needed, imported))
    }:
        kept |= more
        needed |= {each for place in more for each in _mentioned(statements[place])}
    return ast.Module([statements[place] for place in sorted(kept)], [])


def _one_by_one(statement: ast.stmt) -> Iterator[ast.stmt]:
    if isinstance(statement, ast.Import):
        yield from (ast.Import([alias]) for alias in statement.names)
    elif isinstance(statement, ast.ImportFrom):
        yield from (ast.ImportFrom(statement.module, [a], statement.level) for a in statement.names)
    elif (
        not isinstance(statement, ast.If) or ast.unparse(statement.test) != "__name__ == '__main__'"
    ):
        yield statement


def _matters(statement: ast.stmt, needed: set[str], imported: set[str]) -> bool:
    bound = _bound(statement)
    if not bound or "*" in bound or bound & needed:
        return True
    # What runs as the file loads could change a needed object, or call a function that does.
    running = statement.decorator_list if isinstance(statement, _DEFINITIONS) else [statement]
    calls = (node for part in running for node in ast.walk(part) if isinstance(node, ast.Call))
    callers = running if isinstance(statement, _DEFINITIONS) else list(calls)
    own = {each for part in callers for each in _mentioned(part)} - imported
    return bool(own if isinstance(statement, _DEFINITIONS) else own & needed)


def _bound(statement: ast.stmt) -> set[str]:
    """The names that a statement defines, if that is all that it plainly does."""
    if isinstance(statement, _DEFINITIONS):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {alias.asname or alias.name.partition(".")[0] for alias in statement.names}
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        parts = [part for each in targets for part in getattr(each, "elts", [each])]
        if all(isinstance(part, ast.Name) for part in parts):
            return {part.id for part in parts}
    return set()


def _mentioned(node: ast.AST) -> set[str]:
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
