"""Files of columns that a library opens for us: workbooks, Parquet, TDMS and MDF."""
