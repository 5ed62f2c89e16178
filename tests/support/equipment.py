"""Complete entries of a real laboratory's equipment."""

PAPERS = {
    "certificate_number": "K-17",
    "calibrated_by": "National institute",
    "calibration_date": "2025-06-01",
    "calibration_due": "2040-01-01",
}


def entry(role, **more):
    return {"role": role, "name": role.capitalize(), "serial": f"{role}-1"} | PAPERS | more


def table(folder, *lines, name="certificate.csv"):
    (folder / name).write_text("\n".join(lines) + "\n", "utf-8")
    return name


def of_role(lab, role):
    (found,) = [each for each in lab.bench["equipment"] if each["role"] == role]
    return found


def row(point, source, quantity="magnitude"):
    (found,) = [each for each in point.budget[quantity].components if each.source == source]
    return found
