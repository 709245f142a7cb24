from tests.service.ingest.conftest import bench, benches

__all__ = ["bench", "benches"]
