from pathlib import Path

import yaml


def read_yaml(path: Path) -> object:
    return yaml.load(path.read_bytes(), yaml.BaseLoader)
