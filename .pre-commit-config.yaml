# pre-commit installs this ruff itself. A test keeps its version equal to that of constraints.txt.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: python
        types_or: [python, jupyter]
        additional_dependencies: &ruff [ruff==0.17.7]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: python
        types_or: [python, jupyter]
        additional_dependencies: *ruff
