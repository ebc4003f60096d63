"""The models that value trades. The core knows them only as `protocol.Pricer`."""
