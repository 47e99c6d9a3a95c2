"""Spark in local mode: bounds, a uniform grid, and partitionBy. It has no cap and no margins.

Lines are read as text and split only as far as the position, which is far quicker
than Spark's CSV reader. There is no shuffle: each task writes to every cell that it
meets, which is the fastest way, at the price of many files. They have no header.
"""

import sys

from pyspark.sql import SparkSession
from pyspark.sql import functions as f

source, output, ra_index, dec_index, side = sys.argv[1], sys.argv[2], *map(int, sys.argv[3:6])
spark = (
    SparkSession.builder.master("local[2]")
    .config("spark.driver.memory", "6g")
    .config("spark.driver.bindAddress", "127.0.0.1")
    .config("spark.driver.host", "127.0.0.1")
    .config("spark.ui.enabled", "false")
    .config("spark.local.dir", f"{output}.tmp")
    .config("spark.sql.files.maxPartitionBytes", "512m")
    .config("spark.sql.maxConcurrentOutputFileWriters", str(side * side + 1))
    .config("spark.hadoop.fs.file.impl", "org.apache.hadoop.fs.RawLocalFileSystem")
    .config("spark.hadoop.mapreduce.fileoutputcommitter.algorithm.version", "2")
    .getOrCreate()
)


def field(index: int) -> f.Column:
    return f.substring_index(f.substring_index("value", ",", index), ",", -1).cast("double")


lines = spark.read.text(source, lineSep="\n").where(f.ascii("value") <= ord("9"))  # not a header
stars = lines.select("value", field(ra_index).alias("plain"), field(dec_index).alias("dec"))
# The grid is laid over whichever of 0..360 and -180..180 makes the data narrower.
stars = stars.withColumn("centred", (f.col("plain") + 180) % 360)
[bounds] = stars.agg(*[extreme(name) for name in ("plain", "centred", "dec") for extreme in (f.min, f.max)]).collect()
lon, west, east = (
    ("plain", bounds[0], bounds[1])
    if bounds[1] - bounds[0] <= bounds[3] - bounds[2]
    else ("centred", bounds[2], bounds[3])
)


def step(name: str, low: float, high: float) -> f.Column:
    return f.least(f.lit(side - 1), f.floor((f.col(name) - low) * (side / (high - low))))


cell = step(lon, west, east) * side + step("dec", bounds[4], bounds[5])
stars.select("value", cell.cast("int").alias("cell")).write.partitionBy("cell").text(output)
spark.stop()
