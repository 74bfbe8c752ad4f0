title: "Four Pension Papers, Recomputed"
project: "Four Pension Papers, Recomputed"
author: The pensionlab developers
copyright: "2026"
logo: book/_static/logo.svg
only_build_toc_files: true
exclude_patterns:
  [_build, build, .venv, tests, docs, pensionlab, booktools, benchmarks, assignments, lab, coursework,
   marks, .*, "**.ipynb_checkpoints"]

repository:
  # Where this project is published, as https://host/owner/name. Setting it turns on the source and
  # Colab buttons and the install lines. While it is empty, nothing claims an address.
  url: ""
  branch: main

execute:
  execute_notebooks: inline
  timeout: 300
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath, smartquotes]

bibtex_bibfiles: [book/references.bib]

html:
  favicon: book/_static/logo.svg

latex:
  latex_engine: xelatex
  # booktools/extension/latex.py lays out the parts and cells.
  use_jupyterbook_latex: false

sphinx:
  local_extensions:
    booktools.extension: .
  config:
    # Jupyter Book's own list has three more that the book does not use: sphinx_design, intersphinx
    # and Thebe, which it would load twice, with a script error.
    extensions:
      [sphinx_togglebutton, sphinx_copybutton, myst_nb, jupyter_book, sphinx_comments,
       sphinx_external_toc, sphinx_book_theme, sphinx.ext.autodoc, sphinx.ext.napoleon,
       sphinx_exercise, sphinx_proof, sphinx-mathjax-offline, booktools.extension,
       sphinxcontrib.bibtex]
    language: en
    add_module_names: false
    autodoc_member_order: bysource
    # A docstring may describe a type in words, so these are set as text and not looked up.
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_keyword: false
    napoleon_use_param: false
    napoleon_use_rtype: false
    # The build uses no network, so the types of other libraries have no page to link to.
    nitpick_ignore_regex:
      - ["py:.*", '(collections|datetime|matplotlib|numpy|os|pandas|pd|pathlib|scipy|sympy)\..*']
      - ["py:class", "ArrayLike|NDArray|Axes|Figure|DataFrame|Series"]
    toc_object_entries_show_parents: hide
    bibtex_default_style: pensionlab
    bibtex_reference_style: pensionlab
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js]
    # The contents would take half the time of writing each listing of the library's source.
    html_sidebars: {"_modules/**": [navbar-logo.html, search-button-field.html]}
    html_domain_indices: false
    html_use_index: false
    # These replace Jupyter Book's own options, and with them its link to its own repository.
    html_theme_options:
      # The sidebar lists only pages. Without this, Sphinx would copy every heading for each one.
      collapse_navbar: true
      extra_footer: Text under CC BY 4.0, code under the MIT licence.
      home_page_in_toc: true
      logo: {text: "Four Pension Papers, Recomputed"}
      navbar_persistent: []
      search_bar_text: Search this book
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_execution_raise_on_error: true
    nb_eval_name_regex: "(?s).+"
    nb_merge_streams: true
    # Tables are Markdown outputs, so that the site, the PDF and JupyterLab each set them natively.
    nb_render_markdown_format: myst
    numfig_format: {figure: Figure %s}
