"""The one reader of tables: samples, lines, histograms, spectra and traces."""
