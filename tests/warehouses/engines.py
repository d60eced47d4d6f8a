"""DuckDB and Spark, each able to run a query and save its result as users would."""

import os
import sys

import duckdb
from pyspark.sql import SparkSession

# Neither the tariffs' zone nor UTC, so that a query that leans on the session's zone goes wrong.
SESSION_ZONE = "America/St_Johns"


class DuckDb:
    dialect = "duckdb"

    def __init__(self):
        self.connection = duckdb.connect(config={"autoinstall_known_extensions": False})
        self.connection.execute(f"SET TimeZone = '{SESSION_ZONE}'")

    def execute(self, statement):
        self.connection.execute(statement)

    def save(self, query, folder, kind):
        folder.mkdir()
        result = self.connection.sql(query)
        (result.write_csv if kind == "csv" else result.write_parquet)(str(folder / f"part.{kind}"))

    def stop(self):
        self.connection.close()


class Spark:
    dialect = "spark"

    def __init__(self, scratch, master="local[2]"):
        os.environ |= {
            "SPARK_LOCAL_IP": "127.0.0.1",
            "SPARK_LOCAL_HOSTNAME": "localhost",
            "PYSPARK_PYTHON": sys.executable,
        }
        settings = {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.driver.memory": "2g",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.sql.session.timeZone": SESSION_ZONE,
            "spark.sql.shuffle.partitions": "3",
            "spark.sql.warehouse.dir": str(scratch),
        }
        self.session = SparkSession.builder.master(master).config(map=settings).getOrCreate()

    def execute(self, statement):
        self.session.sql(statement)

    def save(self, query, folder, kind):
        writer = self.session.sql(query).write.option("header", True).option("maxRecordsPerFile", 2000)
        writer.format(kind).save(str(folder))

    def stop(self):
        self.session.stop()
