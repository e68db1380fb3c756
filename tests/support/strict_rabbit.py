"""One RabbitMQ node of the tests' own, with the limits that an operator might set."""

import json

from tests.support.instances import OwnRabbit, make_certificates

MOST_MESSAGE_BYTES = 200_000
SHORT = "short-"  # under such a prefix, a policy limits the answers queue
MOST_ANSWERS = 10


def strict_rabbit(folder):
    certificates = make_certificates(folder / "certificates")
    node = OwnRabbit(folder / "node", certificates)
    node.ca_file = certificates / "server.pem"
    rights = dict.fromkeys(("configure", "write", "read"), ".*")
    policy = {"pattern": rf"^{SHORT}.*\.answers", "definition": {"max-length": MOST_ANSWERS}}
    users = {"guest": "guest", "me": "s3;cret"}
    definitions = {
        "vhosts": [{"name": "/"}],
        "users": [{"name": name, "password": users[name], "tags": ""} for name in users],
        "permissions": [{"user": name, "vhost": "/", **rights} for name in users],
        "policies": [{"vhost": "/", "name": "short", "apply-to": "queues", **policy}],
    }
    (folder / "definitions.json").write_text(json.dumps(definitions))
    with (node.folder / "rabbitmq.conf").open("a") as config:
        config.write(f"max_message_size = {MOST_MESSAGE_BYTES}\n")
        config.write(f"load_definitions = {folder / 'definitions.json'}\n")
    return node
