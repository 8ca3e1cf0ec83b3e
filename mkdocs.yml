site_name: noisemap
site_description: Environmental noise maps from roads, ramps and garages
site_dir: out/manual
use_directory_urls: false  # so that the pages also open from a folder, without a server

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network

extra_css: [manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc:
      # Keeps the ç of "façades" in anchors, as the Markdown viewers of code hosts do.
      slugify: !!python/name:markdown.extensions.toc.slugify_unicode

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            members_order: __all__
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false

nav:
  - Start:
      - index.md
      - quick-start.zh.md
      - glossary.md
  - Guides:
      - district.md
      - decisions.md
      - impact.md
      - qgis.md
      - openstreetmap.md
      - traffic-defaults.md
      - measures.md
      - variants.md
      - barrier.md
      - siting.md
      - garage.md
      - interchange.md
  - Measurements and statistics:
      - calibrate.md
      - fit.md
      - forecast.md
      - dose.md
      - percentiles.md
  - Reference:
      - commands.md
      - study.md
      - input.md
      - outputs.md
      - reports.md
      - figures.md
      - api.md
      - upgrading.md
  - Layers:
      - layers/roads.md
      - layers/ramps.md
      - layers/traffic.md
      - layers/counts.md
      - layers/junctions.md
      - layers/garages.md
      - layers/sources.md
      - layers/buildings.md
      - layers/barriers.md
      - layers/ground.md
      - layers/terrain.md
      - layers/receivers.md
      - layers/area.md
      - layers/zones.md
      - layers/sections.md
      - layers/candidates.md
      - layers/land.md
      - layers/outline.md
      - layers/alignment.md
  - Methods:
      - emission.md
      - propagation.md
      - conformity.md
      - validation.md
      - verify.md
      - performance.md
      - bibliography.md
  - Development:
      - architecture.md
