# What cluster.yaml needs in an AWS account, as a CloudFormation stack; see docs/cluster.md.
AWSTemplateFormatVersion: "2010-09-09"
Description: The security group, head role and results bucket of an ntnrobust cluster

Parameters:
  SshFrom:
    Type: String
    Description: The IPv4 addresses that may reach the nodes over SSH, such as 203.0.113.7/32
    AllowedPattern: '^(\d{1,3}\.){3}\d{1,3}/(1[6-9]|2\d|3[0-2])$'
    ConstraintDescription: must be an IPv4 range from /16 to /32

Resources:
  Nodes:
    Type: AWS::EC2::SecurityGroup
    Properties:
      GroupDescription: ntnrobust nodes, reached by one another and by their owner over SSH
      SecurityGroupIngress:
        - {IpProtocol: tcp, FromPort: 22, ToPort: 22, CidrIp: {Ref: SshFrom}}
  BetweenNodes:
    Type: AWS::EC2::SecurityGroupIngress
    Properties:
      GroupId: {"Fn::GetAtt": [Nodes, GroupId]}
      SourceSecurityGroupId: {"Fn::GetAtt": [Nodes, GroupId]}
      IpProtocol: "-1"

  Results:
    Type: AWS::S3::Bucket
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true

  HeadProfile:
    Type: AWS::IAM::InstanceProfile
    Properties:
      InstanceProfileName: ntnrobust-head
      Roles: [{Ref: HeadRole}]
  HeadRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Principal: {Service: ec2.amazonaws.com}, Action: "sts:AssumeRole"}
      Policies:
        - PolicyName: scale-and-store
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Sid: See  # AWS cannot narrow these to a resource
                Effect: Allow
                Action: ["ec2:DescribeInstances", "ec2:DescribeInstanceTypes"]
                Resource: "*"
              - Sid: FindTheImage
                Effect: Allow
                Action: ["ssm:GetParameters"]
                Resource: {"Fn::Sub": "arn:${AWS::Partition}:ssm:${AWS::Region}:*:parameter/aws/service/canonical/*"}
              - Sid: LaunchOwnNodes
                Effect: Allow
                Action: ["ec2:RunInstances"]
                Resource: {"Fn::Sub": "arn:${AWS::Partition}:ec2:${AWS::Region}:${AWS::AccountId}:instance/*"}
                Condition: {StringEquals: {"aws:RequestTag/ray-cluster-name": ntnrobust}}
              - Sid: EquipThem
                Effect: Allow
                Action: ["ec2:RunInstances"]
                Resource:
                  - {"Fn::Sub": "arn:${AWS::Partition}:ec2:${AWS::Region}::image/*"}
                  - {"Fn::Sub": "arn:${AWS::Partition}:ec2:${AWS::Region}:${AWS::AccountId}:key-pair/*"}
                  - {"Fn::Sub": "arn:${AWS::Partition}:ec2:${AWS::Region}:${AWS::AccountId}:network-interface/*"}
                  - {"Fn::Sub": "arn:${AWS::Partition}:ec2:${AWS::Region}:${AWS::AccountId}:security-group/${Nodes.GroupId}"}
                  - {"Fn::Sub": "arn:${AWS::Partition}:ec2:${AWS::Region}:${AWS::AccountId}:spot-instances-request/*"}
                  - {"Fn::Sub": "arn:${AWS::Partition}:ec2:${AWS::Region}:${AWS::AccountId}:subnet/*"}
                  - {"Fn::Sub": "arn:${AWS::Partition}:ec2:${AWS::Region}:${AWS::AccountId}:volume/*"}
              - Sid: TagThemAtLaunch
                Effect: Allow
                Action: ["ec2:CreateTags"]
                Resource: {"Fn::Sub": "arn:${AWS::Partition}:ec2:${AWS::Region}:${AWS::AccountId}:instance/*"}
                Condition: {StringEquals: {"ec2:CreateAction": RunInstances}}
              - Sid: ManageOwnNodes
                Effect: Allow
                Action: ["ec2:CreateTags", "ec2:TerminateInstances"]
                Resource: {"Fn::Sub": "arn:${AWS::Partition}:ec2:${AWS::Region}:${AWS::AccountId}:instance/*"}
                Condition: {StringEquals: {"aws:ResourceTag/ray-cluster-name": ntnrobust}}
              - Sid: ListResults
                Effect: Allow
                Action: ["s3:ListBucket"]
                Resource: {"Fn::GetAtt": [Results, Arn]}
              - Sid: StoreResults
                Effect: Allow
                Action: ["s3:GetObject", "s3:PutObject", "s3:DeleteObject"]
                Resource: {"Fn::Sub": "${Results.Arn}/*"}

Outputs:
  SecurityGroupId:
    Value: {"Fn::GetAtt": [Nodes, GroupId]}
  Bucket:
    Value: {Ref: Results}
