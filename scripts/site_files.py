"""An MkDocs hook. It gives the site the repository's layout, so that the same links work in both."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_PATTERNS = (
    "README.md",
    "LICENSE",
    "docs/**/*.*",
    "benchmarks/README.md",
    "benchmarks/sets.csv",
    "examples/*.*",
    "results/*/table.md",
    "results/*/*.png",
)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.config_file_path).parent
    for file in list(files):
        if file.src_dir == config.docs_dir:
            files.remove(file)
    for pattern in _PATTERNS:
        for path in sorted(root.glob(pattern)):
            files.append(File(path.relative_to(root).as_posix(), str(root), config.site_dir, config.use_directory_urls))
    return files
