import sys
from importlib import import_module

from benchmarks.common import machine

NAMES = ("speed", "growth", "reading", "browser", "load", "accuracy", "contest")

if __name__ == "__main__":
    if strange := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"Unknown benchmark {strange.pop()}. Choose from: {', '.join(NAMES)}.")
    print(machine())
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}\n", flush=True)
        import_module(f"benchmarks.{name}").main()
