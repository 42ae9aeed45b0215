"""What counts as a method's code, and whether two records of a method describe the same.

All of a user's files count, except comments, docstrings, layout and the block under `__main__`.
In the method's own file, a function, a constant or a library's import counts only if the method
can reach it, so that a new method can be written beside the others.

A name in a string counts as used, and where names may be put together as the code runs, the whole
file counts. If the code loads a script by its path, every Python file in its folder and below that
could be meant joins `files`. A folder in `files` counts with the folders that it links to, but
without any result cube in it.
"""

import ast
import hashlib
import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from ntnrobust.methods.files import is_library_name

FUNCTION_FILE = "function.py"  # the name under which a function that was given itself is stored

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
# With these, code can reach a name without spelling it out.
_REFLECTION = {"globals", "locals", "vars", "eval", "exec", "__import__", "import_module"}
_REFLECTION |= {"modules", "__globals__", "f_globals", "getmodule", "getmembers"}
_PATH_LOADERS = {"spec_from_file_location", "SourceFileLoader", "run_path", "load_source", "exec"}
# Any other decorator may enter its function in a table.
_PURE_DECORATORS = {"njit", "jit", "vectorize", "cache", "lru_cache"}


def digest_of(content: Any) -> str:
    """600 and 600.0 are the same number."""

    def number(text: str) -> float:
        return int(value) if (value := float(text)).is_integer() else value

    plain = json.loads(json.dumps(content), parse_float=number)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:16]


def counted_code(
    entry: str, function: str, text_of: Callable[[str], str | None], others: Iterable[str] = ()
) -> dict[str, ast.Module]:
    """What counts of `entry`, of the files `others`, and of those that they import, by path."""
    whole, needed = statements_of(text_of(entry) or ""), {function}
    while True:
        code = {entry: _needed_part(whole, needed)}
        waiting, helpers_import_entry = [*others, *files_imported(entry, code[entry])], False
        while waiting:
            if (path := waiting.pop()) not in code and (text := text_of(path)) is not None:
                code[path] = statements_of(text)
                imported = list(files_imported(path, code[path]))
                helpers_import_entry |= entry in imported
                waiting += imported
        words = {word for path in code.keys() - {entry} for word in _words(code[path])}
        if not helpers_import_entry or words <= needed:
            return code
        needed |= words


def statements_of(text: str) -> ast.Module:
    """All that runs when the text is imported, with one name to each import."""
    tree = ast.parse(text)
    for node in ast.walk(tree):
        has_docstring = isinstance(node, (ast.Module, ast.ClassDef, *_FUNCTIONS))
        if has_docstring and ast.get_docstring(node) is not None:  # type: ignore[arg-type]
            node.body = node.body[1:] or [ast.Pass()]  # type: ignore[attr-defined]
    return ast.Module([each for statement in tree.body for each in _split_statement(statement)], [])


def files_imported(path: str, tree: ast.AST) -> Iterator[str]:
    """Every file that the imports in this one could mean, relative to its place on `sys.path`."""
    package = path.split("/")[:-1]
    modules = [".".join(package)]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            modules += [".".join([*base, node.module or "", alias.name]) for alias in node.names]
    for module in modules:
        parts = [part for part in module.split(".") if part]
        # The workers have their own copy of this package, also where it lies beside the study.
        for depth in range(len(parts) if parts[:1] != ["ntnrobust"] else 0):
            yield from files_of(".".join(parts[: depth + 1]))


def files_of(module: str) -> tuple[str, str]:
    stem = module.replace(".", "/")
    return f"{stem}/__init__.py", f"{stem}.py"


def with_public_imports(text: str) -> str:
    """A public name of this package may move between its modules from release to release."""
    public = "|".join(sys.modules["ntnrobust"].__all__)
    anywhere = rf"(?m)^from ntnrobust[\w.]* import (?=(?:{public}) as )"
    return re.sub(anywhere, "from ntnrobust import ", text)


def difference(old: Mapping[str, Any], new: Mapping[str, Any], swept: Iterable[str]) -> str:
    """What differs between two records of a method, but for the `swept` options; or ""."""
    ignored = dict.fromkeys(swept)
    if digest_of(old["options"] | ignored) != digest_of(new["options"] | ignored):
        return "other options"
    if old.get("files", {}) != new.get("files", {}):
        changed = sorted(old.get("files", {}).items() ^ new.get("files", {}).items())
        return f"other files ({changed[0][0]})"
    if set(old.get("records", ())) != set(new.get("records", ())):
        return "other records"
    if "code" in old and "code" in new:
        if old["code"] == new["code"]:
            return ""
        if new["use"].startswith(FUNCTION_FILE) or old["source"].keys() != new["source"].keys():
            return "other code"
    # Earlier versions took their digests by laxer rules, so the stored texts are compared.
    paths = old["source"].keys() & new["source"].keys()
    return "other code" * (old["use"] != new["use"] or _code(old, paths) != _code(new, paths))


def _code(record: Mapping[str, Any], paths: set[str]) -> dict[str, str]:
    entry, _, function = record["use"].rpartition(":")
    texts = {path: with_public_imports(record["source"][path]) for path in paths}
    code = counted_code(entry, function, texts.get, paths)
    return texts if entry == FUNCTION_FILE else {path: ast.unparse(code[path]) for path in code}


def _split_statement(statement: ast.stmt) -> Iterator[ast.stmt]:
    if isinstance(statement, ast.Import):
        yield from (ast.Import([alias]) for alias in statement.names)
    elif isinstance(statement, ast.ImportFrom):
        yield from (ast.ImportFrom(statement.module, [a], statement.level) for a in statement.names)
    elif isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'":
        yield from statement.orelse
    else:
        yield statement


def _needed_part(tree: ast.Module, names: set[str]) -> ast.Module:
    needed, kept = set(names), set[ast.stmt]()
    defined = {statement: _name_if_pure(statement) for statement in tree.body}
    while more := [
        statement
        for statement, name in defined.items()
        if statement not in kept and (not name or name in needed or needed & _REFLECTION)
    ]:
        kept.update(more)
        needed.update(word for statement in more for word in _mentioned(statement))
    return ast.Module([statement for statement in tree.body if statement in kept], [])


def _name_if_pure(statement: ast.stmt) -> str:
    """The name that a statement defines, if it surely does nothing else."""
    match statement:
        case ast.FunctionDef(name=name, decorator_list=decorators, args=arguments):
            kinds = {ast.unparse(each).partition("(")[0].rpartition(".")[2] for each in decorators}
            pure = kinds <= _PURE_DECORATORS and not _calls(arguments)
            return name if pure and not name.startswith("__") else ""
        case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
            return "" if _calls(value) or name.startswith("__") else name
        case ast.Import([alias]) if is_library_name(alias.name.partition(".")[0]):
            return alias.asname or alias.name.partition(".")[0]
        case ast.ImportFrom(str(module), [alias], 0) if module != "__future__":
            is_library = is_library_name(module.partition(".")[0])
            return alias.asname or alias.name if is_library and alias.name != "*" else ""
    return ""


def _calls(node: ast.AST | None) -> bool:
    parts = ast.walk(node) if node else ()
    return any(isinstance(each, ast.Call | ast.NamedExpr) for each in parts)


def _mentioned(node: ast.AST) -> set[str]:
    names = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
    # pandas, numexpr and statsmodels look up the names in a string among the caller's.
    names |= {word for text in strings_in(node) for word in re.findall(r"\w+", text)} - _REFLECTION
    if any(map(_builds_expression, ast.walk(node))):
        names.add("globals")
    return names | (_words(node) & _REFLECTION - {"eval"})  # model.eval() is not the built-in


def _builds_expression(node: ast.AST) -> bool:
    """Whether it may be code in a string, with names that are put together as it runs."""
    match node:
        case ast.Constant(str(text)):
            return bool(re.search(r"(?<!\w)@(\w|\{|%|$)", text))
        case ast.Call(ast.Attribute(_, "query" | "eval" | "evaluate"), [first, *_]):
            return not isinstance(first, ast.Constant) and bool(strings_in(first))
    return False


def strings_in(node: ast.AST) -> list[str]:
    constants = (each.value for each in ast.walk(node) if isinstance(each, ast.Constant))
    return [value for value in constants if isinstance(value, str)]


def scripts_loaded(text: str) -> list[str]:
    """Patterns for the names of the files that this code may run by their paths."""
    tree = statements_of(text)
    if not _words(tree) & _PATH_LOADERS:
        return []
    ends = [re.split(r"[/\\}]|%s", each)[-1] for each in strings_in(tree) if each.endswith(".py")]
    return [f"*{end}" for end in ends or [".py"]]


def _words(node: ast.AST) -> set[str]:
    """Names, attributes and imported names."""
    fields = {ast.Name: "id", ast.Attribute: "attr", ast.alias: "name"}
    return {getattr(each, fields[type(each)]) for each in ast.walk(node) if type(each) in fields}
