"""hats-import: a catalogue and its margin, with its pyarrow CSV reader. It caps rows, not bytes."""

import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
from dask.distributed import Client
from hats_import import CollectionArguments, pipeline_with_client
from hats_import.catalog.file_readers import CsvPyarrowReader


def main() -> None:
    source, output, dec_column, threshold = Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3], int(sys.argv[4])
    files = sorted(source.glob("*.csv"))
    # A column that is NULL throughout needs a type that Parquet statistics can have.
    first = pyarrow.csv.open_csv(files[0]).schema
    types = {column.name: pa.float64() if pa.types.is_null(column.type) else column.type for column in first}
    compression = {"compression": "ZSTD", "compression_level": 1}
    arguments = (
        CollectionArguments(output_artifact_name=output.name, output_path=output.parent, progress_bar=False)
        .catalog(
            output_artifact_name="catalog",
            input_file_list=files,
            file_reader=CsvPyarrowReader(
                chunksize=64 << 20, convert_options=pyarrow.csv.ConvertOptions(column_types=types)
            ),
            ra_column="ra",
            dec_column=dec_column,
            pixel_threshold=threshold,
            highest_healpix_order=8,
            write_table_kwargs=compression,
        )
        .add_margin(
            output_artifact_name="margin", margin_threshold=60.0, is_default=True, write_table_kwargs=compression
        )
    )
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        pipeline_with_client(arguments, client)


if __name__ == "__main__":
    main()
