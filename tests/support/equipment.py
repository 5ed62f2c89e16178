"""Complete entries of a real laboratory's equipment."""

PAPERS = {
    "certificate_number": "K-17",
    "calibrated_by": "National institute",
    "calibration_date": "2025-06-01",
    "calibration_due": "2040-01-01",
}


def entry(role, **more):
    return {"role": role, "name": role.capitalize(), "serial": f"{role}-1"} | PAPERS | more
