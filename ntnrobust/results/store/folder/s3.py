"""A cube in an S3 bucket."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from zarr.abc.store import Store
from zarr.storage import FsspecStore

from ntnrobust.model.errors import InputError
from ntnrobust.results.store.folder.s3_lease import Lease, TaggedFolder, leased

_REQUESTS_AT_ONCE = 64
_OPTIONS = {
    # Caches would hide what a run has written since, and keep credentials that have changed.
    "skip_instance_cache": True,
    "use_listings_cache": False,
    "max_concurrency": 1,  # else each read first asks for the object's size
    "config_kwargs": {"max_pool_connections": _REQUESTS_AT_ONCE},
}
_CONDITION_FAILED = ("PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey")


class S3Folder(TaggedFolder):
    """Endpoint and credentials come from the usual AWS variables and files."""

    threads = _REQUESTS_AT_ONCE

    def __init__(self, location: str) -> None:
        self.name = f"s3://{location}"
        self._bucket, _, prefix = location.partition("/")
        self._prefix = f"{prefix}/" if prefix else ""
        if not self._bucket:
            raise InputError(f"{self.name} names no bucket; write s3://BUCKET/CUBE.zarr")
        try:
            from s3fs import S3FileSystem
        except ImportError:
            raise InputError(f"{self.name} needs s3fs, which the extra `s3` installs") from None
        self._s3 = S3FileSystem(**_OPTIONS)
        self._lease: Lease | None = None

    def store(self) -> Store:
        # This client is the one that the folder closes; zarr would open a second and leave it.
        from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper

        client = AsyncFileSystemWrapper(self._s3, asynchronous=True, skip_instance_cache=True)
        return FsspecStore(client, read_only=True, path=self.name.removeprefix("s3://"))

    def read(self, key: str) -> bytes | None:
        try:
            with _as_os_error():
                return bytes(self._s3.cat_file(f"{self._bucket}/{self._prefix}{key}"))
        except FileNotFoundError:
            return None

    def write(self, key: str, content: bytes) -> None:
        self._change("put_object", key, Body=content)

    def tag(self, key: str) -> str | None:
        try:
            return str(self._call("head_object", Key=self._prefix + key)["ETag"])
        except FileNotFoundError:
            return None

    def write_if(self, key: str, content: bytes, tag: str | None) -> str | None:
        condition = {"IfMatch": tag} if tag else {"IfNoneMatch": "*"}
        try:
            reply = self._call("put_object", Key=self._prefix + key, Body=content, **condition)
        except OSError as error:
            code = getattr(error.__cause__, "response", {}).get("Error", {}).get("Code")
            if code in _CONDITION_FAILED:
                return None
            raise
        return str(reply["ETag"])

    def delete(self, keys: Iterable[str]) -> None:
        self.each(lambda key: self._change("delete_object", key), keys)

    def delete_array(self, name: str) -> None:
        metadata = f"{name}/zarr.json"  # goes last, so that zarr meets no stray chunk
        self.delete([key for key in self.files(name) if key != metadata])
        self.delete([metadata])

    def files(self, array: str = "") -> Iterator[str]:
        return (key for key, _ in self._listing(f"{array}/" if array else ""))

    def sizes(self) -> dict[str, int]:
        return dict(self._listing(""))

    @contextmanager
    def locked(self, notify: Callable[[str], None]) -> Iterator[None]:
        with leased(self, notify) as self._lease:
            try:
                yield
            finally:
                self._lease = None

    def confirm_lock(self) -> None:
        if self._lease is None:
            raise OSError("this run does not hold its lease")
        self._lease.renew()

    def _change(self, method: str, key: str, **arguments: Any) -> None:
        if self._lease:
            self._lease.check()
        self._call(method, Key=self._prefix + key, **arguments)

    def _listing(self, within: str) -> Iterator[tuple[str, int]]:
        query = {"Prefix": self._prefix + within}
        while True:
            page = self._call("list_objects_v2", **query)
            for entry in page.get("Contents", []):
                # Consoles mark a folder with an empty object.
                if key := entry["Key"].removeprefix(self._prefix):
                    yield key, entry["Size"]
            if not page.get("IsTruncated"):
                return
            query["ContinuationToken"] = page["NextContinuationToken"]

    def _call(self, method: str, **arguments: Any) -> Any:
        with _as_os_error():
            return self._s3.call_s3(method, Bucket=self._bucket, **arguments)


@contextmanager
def _as_os_error() -> Iterator[None]:
    """s3fs turns a server's refusals into OSError, but not the client's own troubles."""
    from botocore.exceptions import BotoCoreError

    try:
        yield
    except BotoCoreError as error:
        raise OSError(str(error)) from error
