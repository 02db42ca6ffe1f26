"""``python -m markrecap_pymc``."""

from markrecap_pymc._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
