title: Deaths alone
author: the sirdlib contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "_build", "notebooks", "tests"]

# tools/extension runs the chapters itself, side by side and afresh on every build.
execute:
  execute_notebooks: "off"

latex:
  latex_engine: xelatex
  latex_documents:
    targetname: deaths-alone.tex

bibtex_bibfiles: [book/references.bib]

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

sphinx:
  local_extensions:
    tools.extension: .
  recursive_update: true
  config:
    extensions:  # Jupyter Book's defaults less Thebe, which would load from outside, plus MathJax from this site
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_external_toc
      - sphinx_comments
      - sphinx_design
      - sphinx_book_theme
      - sphinxcontrib.bibtex
      - sphinx_multitoc_numbering
      - sphinx-mathjax-offline
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx.ext.viewcode
      - sphinx.ext.extlinks
      - tools.extension
    bibtex_reference_style: author_year_round
    nb_custom_formats:  # the extension turns each page into a notebook as it is read
      .md: myst_nb.core.read.standard_nb_read
    nb_mime_priority_overrides:  # or LaTeX gets each figure's and table's stand-in text
      - [latex, text/html, 55]
      - [latex, image/svg+xml, 25]
    nb_render_markdown_format: myst
    highlight_language: none  # or the docstrings' equations are coloured as Python
    autodoc_member_order: bysource
    autodoc_typehints: none
    autodoc_preserve_defaults: true
    extlinks:
      source: ["../_modules/sirdlib/%s.html", "%s.py"]  # a file of the library, from a page in book/
    napoleon_use_param: false  # or names that share a description each repeat it
    napoleon_use_rtype: false
    napoleon_custom_sections: [[Attributes, params_style]]  # lets several names share a description
    html_theme_options:
      navbar_persistent: []  # or the menu does not open on a phone
      use_download_button: false  # the extension adds its own
    jblatex_load_imgconverter: false
    latex_additional_files: [tools/latex/bbm.sty, tools/latex/deathsalone.sty]
    latex_domain_indices: false
    latex_table_style: [booktabs]
    latex_elements:
      papersize: a4paper
      pointsize: 11pt
      extraclassoptions: openany,oneside
      fncychap: ""
      preamble: \usepackage{deathsalone}
      figure_align: H
      tableofcontents: ""
      makeindex: ""
      printindex: ""
      sphinxsetup: hmargin=2.2cm, vmargin=2.5cm, verbatimforcewraps=true
