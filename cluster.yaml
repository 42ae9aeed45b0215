# An autoscaling Ray cluster of spot workers on AWS; docs/cluster.md has the steps.
# Before `ray up cluster.yaml`, run `make wheel`, deploy cluster-access.yaml and fill in the
# security group below.
cluster_name: ntnrobust  # the head's rights in cluster-access.yaml are tied to this name
auth_mode: token

# 128 CPUs. A new AWS account may run only 5 spot vCPUs, which is less than one worker: first raise
# the quota "All Standard (A, C, D, H, I, M, R, T, Z) Spot Instance Requests" (L-34B43A08) to 128.
max_workers: 8
upscaling_speed: 2.0
idle_timeout_minutes: 3

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false  # stopped nodes would go on costing for their disks

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # the head's cores are for the driver and for Ray
    node_config:
      InstanceType: m6i.xlarge
      IamInstanceProfile: {Name: ntnrobust-head}
      # FILL IN the stack's SecurityGroupId. Given no group, Ray makes one with SSH open to all.
      SecurityGroupIds: &groups [sg-FILL-IN]
      ImageId: &image resolve:ssm:/aws/service/canonical/ubuntu/server/24.04/stable/current/amd64/hvm/ebs-gp3/ami-id
      MetadataOptions: &metadata {HttpTokens: required, HttpPutResponseHopLimit: 1}
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 100, VolumeType: gp3, Encrypted: true, DeleteOnTermination: true}

  # One type of worker, since Ray would not turn to a second when this one is sold out.
  # Workers get no AWS rights: only the driver writes.
  spot-compute:
    min_workers: 0
    max_workers: 8
    resources: {CPU: 16}
    node_config:
      InstanceType: c6i.4xlarge
      InstanceMarketOptions: {MarketType: spot}
      SecurityGroupIds: *groups
      ImageId: *image
      MetadataOptions: *metadata
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 20, VolumeType: gp3, Encrypted: true, DeleteOnTermination: true}

# Paths on the right are relative to where `ray up` runs: the root of the repository.
file_mounts:
  ~/wheels: dist
  ~/constraints.txt: constraints.txt

initialization_commands:
  - cloud-init status --wait || true  # until it ends, it may hold apt's locks

setup_commands:
  - sudo apt-get -q update && sudo DEBIAN_FRONTEND=noninteractive apt-get -qy -o DPkg::Lock::Timeout=300 install python3-venv
  - test -x ~/venv/bin/pip || python3 -m venv ~/venv
  - grep -qs venv/bin/activate ~/.bashrc || echo 'source ~/venv/bin/activate' >> ~/.bashrc
  # The second install replaces an earlier build that has the same version number.
  - >-
    wheel=$(ls ~/wheels/ntnrobust-*.whl | sort -V | tail -n 1) && test -f "$wheel" &&
    ~/venv/bin/pip install -q -c ~/constraints.txt "${wheel}[cluster,geo,rain,s3]" &&
    ~/venv/bin/pip install -q --force-reinstall --no-deps "$wheel"

# Empty, because Ray's defaults would install packages outside the constraints.
head_setup_commands: []
worker_setup_commands: []

head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536;
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
