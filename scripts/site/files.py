"""An MkDocs hook that gives the site the repository's layout.

The same links then work in both.
"""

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
    "results/*/report.html",
    "results/*/*.png",
    "scripts/site/*.css",
    "scripts/site/*.js",
)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.config_file_path).parent
    for file in list(files):
        if file.src_dir == config.docs_dir:
            files.remove(file)
    for pattern in _PATTERNS:
        for path in sorted(root.glob(pattern)):
            file = File(
                path.relative_to(root).as_posix(),
                src_dir=str(root),
                dest_dir=config.site_dir,
                use_directory_urls=config.use_directory_urls,
            )
            files.append(file)
    return files
