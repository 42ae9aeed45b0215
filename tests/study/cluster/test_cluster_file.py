"""cluster.yaml and cluster-access.yaml, checked offline: by Ray's own code, and against moto."""

import re
import socket
import subprocess
import tomllib
from fnmatch import fnmatch

import boto3
import pytest
import yaml
from botocore.client import BaseClient
from click import ClickException
from moto import mock_aws
from ray.autoscaler._private.aws import node_provider, utils
from ray.autoscaler._private.util import prepare_config, validate_config
from ray.scripts.scripts import start

from tests.study.cluster.loopback import ROOT

ACCESS = yaml.safe_load((ROOT / "cluster-access.yaml").read_text())
RESOURCES = {name: resource["Properties"] for name, resource in ACCESS["Resources"].items()}
(POLICY,) = RESOURCES["HeadRole"]["Policies"]
STATEMENTS = POLICY["PolicyDocument"]["Statement"]


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    def refuse(*_):
        raise AssertionError("these tests use no network")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")


@pytest.fixture
def config():
    """The file as `ray up` sees it, with Ray's defaults merged in."""
    return prepare_config(yaml.safe_load((ROOT / "cluster.yaml").read_text()))


@pytest.fixture
def aws(stranger, monkeypatch):
    monkeypatch.setenv("MOTO_EC2_LOAD_DEFAULT_AMIS", "false")  # seconds of loading
    with mock_aws():
        yield
    utils.resource_cache.cache_clear()
    utils.client_cache.cache_clear()


def test_ray_accepts_the_file(config):
    validate_config(config)
    assert config["auth_mode"] == "token"


def test_workers_are_spot_nodes_without_rights_that_scale_to_zero(config):
    types = dict(config["available_node_types"])
    head = types.pop(config["head_node_type"])
    assert head["resources"] == {"CPU": 0}
    assert "InstanceMarketOptions" not in head["node_config"]
    profile = RESOURCES["HeadProfile"]["InstanceProfileName"]
    assert head["node_config"]["IamInstanceProfile"] == {"Name": profile}
    assert types and config["provider"]["cache_stopped_nodes"] is False
    for worker in types.values():
        assert worker["min_workers"] == 0 < worker["max_workers"]
        assert worker["node_config"]["InstanceMarketOptions"] == {"MarketType": "spot"}
        assert "IamInstanceProfile" not in worker["node_config"]


def test_there_is_one_type_of_worker_and_the_quota_for_all_of_them_is_named(config):
    (worker,) = (kind for name, kind in config["available_node_types"].items() if name != "head")
    cpus = worker["resources"]["CPU"] * config["max_workers"]
    assert f"(L-34B43A08) to {cpus}." in (ROOT / "cluster.yaml").read_text()
    before_the_launch = (ROOT / "docs" / "cluster.md").read_text("utf-8").partition("ray up")[0]
    assert f"L-34B43A08 --desired-value {cpus}" in before_the_launch


def test_every_node_installs_the_shipped_wheel_under_the_constraints(config):
    assert config["file_mounts"] == {"~/wheels": "dist", "~/constraints.txt": "constraints.txt"}
    assert config["head_setup_commands"] == config["worker_setup_commands"]
    for command in config["head_setup_commands"]:
        subprocess.run(["bash", "-n", "-c", command], check=True)
    installs = re.findall(r"pip install ([^&]*)", " & ".join(config["head_setup_commands"]))
    assert installs and all(re.search(r'"\$\{?wheel', install) for install in installs)
    assert "-c ~/constraints.txt" in installs[0]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = set(re.search(r"\[(.*)\]", installs[0])[1].split(","))
    assert {"cluster", "s3"} <= extras <= project["optional-dependencies"].keys()


def test_ray_understands_the_start_commands_and_keeps_the_dashboard_on_loopback(config):
    def options(role):
        words = config[f"{role}_start_ray_commands"][-1].split("ray start")[1].split()
        return start.make_context("start", words).params  # parses, and starts nothing

    head, worker = options("head"), options("worker")
    assert head["head"] and head["dashboard_host"] == "127.0.0.1"
    assert head["autoscaling_config"] and head["disable_usage_stats"]
    assert worker["address"] == f"$RAY_HEAD_IP:{head['port']}"


def test_only_ssh_from_a_narrow_range_and_the_nodes_themselves_get_in():
    assert RESOURCES["Nodes"]["SecurityGroupIngress"] == [
        {"IpProtocol": "tcp", "FromPort": 22, "ToPort": 22, "CidrIp": {"Ref": "SshFrom"}}
    ]
    between = RESOURCES["BetweenNodes"]
    assert between["SourceSecurityGroupId"] == between["GroupId"] and "CidrIp" not in between
    pattern = ACCESS["Parameters"]["SshFrom"]["AllowedPattern"]
    assert re.match(pattern, "203.0.113.7/32")
    assert not re.match(pattern, "0.0.0.0/0") and not re.match(pattern, "203.0.0.0/8")


def test_the_head_may_change_only_this_clusters_nodes(config):
    assert not any("*" in action for statement in STATEMENTS for action in statement["Action"])
    for statement in STATEMENTS:
        if statement["Resource"] == "*":
            assert all(fnmatch(action, "ec2:Describe*") for action in statement["Action"])
        elif ":instance/" in str(statement["Resource"]):
            (limit,) = statement["Condition"]["StringEquals"].values()
            assert limit in (config["cluster_name"], "RunInstances")


def test_an_unfilled_security_group_stops_the_launch_and_opens_nothing(config, aws, capfd):
    with pytest.raises((AssertionError, ClickException)):
        node_provider.AWSNodeProvider.bootstrap_config(config)
    assert "Failed to detect a security group" in capfd.readouterr().err
    ec2 = boto3.client("ec2", config["provider"]["region"])
    assert {group["GroupName"] for group in ec2.describe_security_groups()["SecurityGroups"]} == {
        "default"
    }


@pytest.mark.filterwarnings("ignore:Could not find AMI")
def test_rays_provider_launches_each_node_type_within_the_heads_rights(config, aws, monkeypatch):
    ec2 = boto3.client("ec2", config["provider"]["region"])
    group = ec2.create_security_group(GroupName="nodes", Description="nodes")["GroupId"]
    boto3.client("iam").create_instance_profile(InstanceProfileName="ntnrobust-head")
    types = config["available_node_types"]
    types["head"]["node_config"]["SecurityGroupIds"][:] = [group]  # the one edit that users make
    config = node_provider.AWSNodeProvider.bootstrap_config(config)
    assert (
        ec2.describe_security_groups(GroupIds=[group])["SecurityGroups"][0]["IpPermissions"] == []
    )

    calls, make_call = [], BaseClient._make_api_call

    def record(client, operation, arguments):
        calls.append((f"{client.meta.service_model.service_name}:{operation}", arguments))
        if operation == "DescribeInstanceTypes":  # moto takes seconds to list them all
            wanted = [each["node_config"]["InstanceType"] for each in types.values()]
            arguments = {"InstanceTypes": wanted}
        return make_call(client, operation, arguments)

    monkeypatch.setattr(BaseClient, "_make_api_call", record)
    monkeypatch.setattr(node_provider, "TAG_BATCH_DELAY", 0)
    provider = node_provider.AWSNodeProvider(config["provider"], config["cluster_name"])
    provider.fillout_available_node_types_resources(config)
    for name, node_type in config["available_node_types"].items():
        (node,) = provider.create_node(node_type["node_config"], {"type": name}, 1)
        assert provider.non_terminated_nodes({}) == [node]
        provider.set_node_tags(node, {"ray-node-status": "up-to-date"})
        provider.terminate_nodes([node])

    allowed = {action for statement in STATEMENTS for action in statement["Action"]}
    assert {call for call, _ in calls} == {action for action in allowed if action[:4] == "ec2:"}
    launches = [arguments for call, arguments in calls if call == "ec2:RunInstances"]
    assert len(launches) == len(types)
    for launch in launches:
        assert launch["SecurityGroupIds"] == [group]
        assert launch["MetadataOptions"]["HttpTokens"] == "required"
        assert all(disk["Ebs"]["Encrypted"] for disk in launch["BlockDeviceMappings"])
        (tagged,) = launch["TagSpecifications"]
        assert {"Key": "ray-cluster-name", "Value": "ntnrobust"} in tagged["Tags"]
