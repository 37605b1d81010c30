"""Readers that open one file, of any supported format, as a `Table`.

Start at ``_formats.py``, which lists the formats, and ``_table.py``, which defines `Table`.

- Binary formats and data in memory (``_objects.py``) are subclasses of `BlockTable`
  (``_blocks.py``), which checks the size and then loads the chosen columns. A library decodes each
  format, and ``_libraries.py`` passes on its errors and warnings.

  - Signals: ``_edf.py``, ``_wav.py``, ``_wfdb.py``, ``_mne_files.py`` and ``_mne_objects.py``.
    ``_signals.py`` sorts their annotations into labels, bad spans and pauses.
  - Arrays: ``_numpy.py``, ``_matlab.py`` and ``_hdf5.py``. ``_arrays.py`` and ``_axes.py`` arrange
    them as columns.

- Text files (``_text.py``), Excel sheets (``_workbook.py``) and standard input (``_pipe.py``) all
  consist of text cells, which ``_cells.py`` converts. They use ``_encoding.py``, ``_lines.py``
  (delimiters), ``_layout.py`` (titles and headers) and ``_numbers.py`` (decimal marks).
"""
