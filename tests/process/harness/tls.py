"""Throwaway certificates for TLS tests."""
import ssl
import subprocess


class Certificates:
    """An authority, and one certificate from it for localhost that servers and clients can use."""

    def __init__(self, folder):
        self.ca, self.cert, self.key = folder / "ca.crt", folder / "peer.crt", folder / "peer.key"
        request = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                   "ec_paramgen_curve:prime256v1", "-nodes", "-days", "2"]
        for options in (
            ["-subj", "/CN=test authority", "-keyout", folder / "ca.key", "-out", self.ca],
            ["-subj", "/CN=localhost", "-keyout", self.key, "-out", self.cert, "-CA", self.ca,
             "-CAkey", folder / "ca.key", "-addext", "basicConstraints=CA:FALSE",
             "-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1"],
        ):
            subprocess.run(request + options, check=True, capture_output=True)

    def settings(self):
        """For start_kvd(tls_port=free_port(), **certificates.settings())."""
        return {"tls_cert_file": self.cert, "tls_key_file": self.key, "tls_ca_cert_file": self.ca}

    def context(self, with_certificate=True):
        """For server.client(tls=certificates.context())."""
        context = ssl.create_default_context(cafile=self.ca)
        if with_certificate:
            context.load_cert_chain(self.cert, self.key)
        return context
