"""The pages, with a module for each area. They call services, and have no rules of their own.

shell.py     what every template can use; its macros are in templates/app/ui.html
forms.py     reading a form, and answering with a file
workbook.py  any list on a page as an Excel file
schema_form.py  a form for any model of keys, such as a procedure's settings; form_text.py reads and writes its fields
manual.py    the manual as HTML, which help.py serves; manual_search.py searches it
"""

from flask import Blueprint

from qckit.web.pages import (
    administration,
    help,
    inbox,
    inspection,
    lots,
    method_editor,
    products,
    records,
    results,
    runs,
    specification_editor,
    terms,
)

BLUEPRINTS: tuple[Blueprint, ...] = (
    inbox.blueprint,
    runs.blueprint,
    lots.blueprint,
    records.blueprint,
    results.blueprint,
    products.blueprint,
    terms.blueprint,
    specification_editor.blueprint,
    method_editor.blueprint,
    inspection.blueprint,
    administration.blueprint,
    help.blueprint,
)
